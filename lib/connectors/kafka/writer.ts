import { type Receipt, Receipts, type WriteResult, type Writer } from '../../lake/receipts.ts';
import type { FileTarget } from '../../plan/plan.ts';
import { fingerprint } from '../../support/ids.ts';
import { counted } from '../../support/words.ts';
import { addressOf } from './address.ts';
import { sendAll } from './link.ts';
import { consultedBy, isBehind, Memories, type Memory } from './memory.ts';
import { batchesOf, requireRoom } from './messages.ts';
import type { Outgoing } from './outgoing.ts';
import { type KafkaWrite, Staged } from './staged.ts';
import { type Pushed, Turns } from './turns.ts';

/** At least once: the receipt follows the last acknowledgement, and with no receipt, all is sent again. */
export class KafkaWriter implements Writer {
  private readonly turns: Turns;
  private readonly memories: Memories;
  private readonly staged: Staged;
  /** The memory with which the staged rows were found to fit. */
  private checkedWith?: string;

  constructor(private readonly write: KafkaWrite) {
    const { lake, target, origin } = write;
    this.turns = new Turns(lake, target.id);
    this.memories = new Memories(lake.objects, origin.pipeline, target.id);
    this.staged = new Staged(write, this.memories);
  }

  async settled(): Promise<WriteResult | undefined> {
    return (await this.receipts()).settle(this.write.origin);
  }

  async receipts(): Promise<Receipts> {
    return this.receiptsIn(await this.turns.last());
  }

  /** Any row may now come out differently. Reading all costs no messages, since only changes are sent. */
  async needsAllRows(last: Receipt): Promise<boolean> {
    const { target, origin } = this.write;
    // A database gives its rows in chunks, over many runs, and would never get past the first.
    if (!target.datasets.some(({ portion }) => portion === 'table increment')) return false;
    if (last.definitionHash !== origin.definitionHash) return true;
    const [, ...others] = Object.entries(origin.inputs);
    if (others.some(([name, { id }]) => id !== last.inputs[name]?.id)) return true;
    const memory = this.memoryIn(await this.turns.last());
    return (
      memory?.mapping !== fingerprint(await this.staged.mapping()) ||
      memory.isOwing ||
      !(await this.memories.isWhole(memory))
    );
  }

  exports(): Promise<FileTarget[]> {
    return this.staged.exports();
  }

  /** Finds the rows that cannot be sent, while no target has been changed. */
  async stage(): Promise<void> {
    await this.staged.store();
    const memory = this.memoryIn(await this.turns.last());
    // Another run's push may have just replaced the memory. The rows are then checked in this run's turn.
    await this.staged.withOutgoing(memory, async (outgoing, { isLost }) =>
      isLost ? undefined : this.check(outgoing, memory),
    );
  }

  publish(): Promise<WriteResult> {
    const { lake, target, origin, refresh } = this.write;
    return this.turns.take(async (pushed, save) => {
      const receipts = this.receiptsIn(pushed);
      const settled = await receipts.settle(origin);
      if (settled) return settled;
      const earlier = this.memoryIn(pushed);
      const others = Object.entries(pushed.memories).filter(([name]) => !this.names.includes(name));
      const remembering = (memory: Memory | undefined): Pushed['memories'] => ({
        ...Object.fromEntries(others),
        ...(memory && { [origin.pipeline]: memory }),
      });

      return this.staged.withOutgoing(earlier, async (outgoing, { isLost, scratch }) => {
        await this.check(outgoing, earlier);
        const address = await addressOf(target.cluster, lake.secrets);
        const consulted = isBehind(origin, earlier) ? earlier?.consulted : consultedBy(origin);
        const memory = outgoing.parts.some(({ dataset }) => dataset.portion)
          ? { ...(await this.memories.write(outgoing, scratch)), refresh: refresh ?? earlier?.refresh, consulted }
          : undefined;
        // Before the first message, since a push that fails may have sent any of them.
        await save({ memories: remembering(memory) });
        await this.memories.keepOnly(memory, earlier);
        if (outgoing.count) await sendAll(target, address, (count) => batchesOf(outgoing, target.sending, count));

        const result = resultOf(outgoing, isLost);
        const held = receipts.held.filter(({ pipeline }) => pipeline !== origin.pipeline);
        const memories = remembering(memory && { ...memory, isOwing: false });
        await save({ receipts: [...held, await receipts.issue(origin, result)], memories });
        return result;
      });
    });
  }

  discard(): Promise<void> {
    return this.staged.discard();
  }

  private async check(outgoing: Outgoing, memory: Memory | undefined): Promise<void> {
    if (this.checkedWith === fingerprint([memory])) return;
    await outgoing.requireFit();
    await requireRoom(outgoing, this.write.target.sending);
    this.checkedWith = fingerprint([memory]);
  }

  /** Its own first, and then those of the pipelines whose place it took. */
  private get names(): string[] {
    return [this.write.origin.pipeline, ...this.write.origin.predecessors];
  }

  private memoryIn({ memories }: Pushed): Memory | undefined {
    return this.names.map((name) => memories[name]).find(Boolean);
  }

  private receiptsIn({ receipts }: Pushed): Receipts {
    return new Receipts(this.write.lake.store, this.write.target.id, receipts);
  }
}

function resultOf({ id, count, parts }: Outgoing, isMemoryLost: boolean): WriteResult {
  const passedOver = parts.reduce((sum, { surplus, late }) => sum + surplus + late, 0);
  const warnings = parts
    .filter(({ late }) => late)
    .map(
      ({ late, dataset }) =>
        `${id}: ${counted(late, 'row')} of "${dataset.name}" did not replace a newer one that was pushed before.`,
    );
  for (const { early, dataset } of parts.filter((part) => part.early))
    warnings.push(
      `${id}: "${dataset.name}" has ${counted(early, 'row')} dated in the future. The store gets such a row now, and no row of an earlier date replaces it.`,
    );
  if (isMemoryLost)
    warnings.push(`${id}: the lake no longer has the rows that were pushed before, so these count as the first.`);
  return { outcome: 'written', rows: count, changes: passedOver ? { deleted: 0, passedOver } : undefined, warnings };
}
