import { copyFile } from 'node:fs/promises';
import { join } from 'node:path';
import { FileExport } from '../connectors/file-export.ts';
import type { Engine, Evaluation, ResultSet } from '../engines/engine.ts';
import type { Lake } from '../lake/adapters.ts';
import { formerNamesOf } from '../lake/former-names.ts';
import type { Origin, WriteResult, Writer } from '../lake/receipts.ts';
import { TableWriter } from '../lake/table-writer.ts';
import { requireMasked } from '../lake/unmasked.ts';
import { vaultTarget } from '../masking/vault.ts';
import type { FileTarget, Plan, PlanTarget, TableTarget } from '../plan/plan.ts';
import { BadFileError, BadReferenceError, certain } from '../support/errors.ts';
import { counted } from '../support/words.ts';
import type { PinnedInput } from './inputs.ts';
import { keyChangeWarnings } from './key-watch.ts';
import type { Delivery } from './ledger.ts';
import { quarantineKey } from './quarantine.ts';
import type { RunRecord } from './record.ts';

/** What every run of a project works with. */
export interface Hub {
  lake: Lake;
  engine: Engine;
  /** Each after those that write what it reads. */
  plans: Plan[];
  /** The pipelines folder, which holds the lookup files. */
  root: string;
  progress?(activity: string): void;
}

export interface Job {
  plan: Plan;
  /** All of them, the driving delivery included. */
  inputs: PinnedInput[];
  delivery?: Delivery;
  targets: PlanTarget[];
  /** Write even if these very inputs have been written before. */
  repeat: boolean;
}

export interface Display extends ResultSet {
  dataset: string;
  total: number;
}

/** One run from its inputs to its commits. It fills in `run` as it goes, so that a failure keeps what was learnt. */
export class Execution {
  readonly displays: Display[] = [];
  private evaluation?: Evaluation;

  constructor(
    private readonly hub: Hub,
    private readonly job: Job,
    private readonly run: RunRecord,
  ) {}

  /** False if every target already had the output, from another run. */
  async perform(): Promise<boolean> {
    const writes: { target: TableTarget | FileTarget; writer: Writer; settled?: WriteResult }[] = [];
    for (const target of this.job.targets.filter((each) => each.kind !== 'display')) {
      const writer = await this.writerFor(target);
      writes.push({ target, writer, settled: await writer.settled() });
    }
    for (const name of new Set(writes.flatMap(({ settled }) => settled?.writtenAs ?? [])))
      this.run.warnings.push(`${name} wrote these rows already, and is taken for this pipeline under an earlier name.`);
    if (writes.length > 0 && writes.every(({ settled }) => settled && settled.outcome !== 'written')) return false;
    const due = writes.filter(({ settled }) => !settled).map(({ writer }) => writer);
    const { lake, engine } = this.hub;
    await lake.withScratch(async (scratch) => {
      const { plan, delivery } = this.job;
      const evaluation = await engine.evaluate({
        plan,
        runId: this.run.runId,
        runTime: this.run.runTime,
        delivery,
        lake,
        scratch,
      });
      this.evaluation = evaluation;
      try {
        await this.compute(evaluation, scratch);
        this.say('writing');
        for (const writer of due) await writer.stage();
        await this.storeTokens(evaluation);
        const isEmpty = this.run.rows.read === 0;
        for (const { target, writer, settled } of writes)
          this.note(target, settled ?? (await writer.publish(isEmpty && target.followsFirstInput)));
      } finally {
        evaluation.close();
        for (const writer of due) await writer.discard();
      }
    });
    return true;
  }

  private async compute(evaluation: Evaluation, scratch: string): Promise<void> {
    const { plan, inputs, targets } = this.job;
    // Landed files come last, since their checks refer to the other inputs.
    for (const pinned of inputs.toSorted((a, b) => Number('delivery' in a) - Number('delivery' in b))) {
      await this.load(evaluation, pinned, join(scratch, `input-${inputs.indexOf(pinned)}`));
    }
    for (const [index, step] of plan.steps.entries()) {
      this.say(`step ${index + 1} of ${plan.steps.length}, ${step.type}`);
      this.run.steps.push({ step: step.type, dataset: step.dataset, ...(await evaluation.apply(step)) });
    }
    this.run.warnings.push(...(await keyChangeWarnings(this.hub.lake, plan)));
    for (const target of targets.filter((each) => each.kind === 'display')) {
      this.displays.push({ dataset: target.id, ...(await evaluation.sample(target)) });
    }
  }

  private async load(evaluation: Evaluation, pinned: PinnedInput, path: string): Promise<void> {
    const { lake, root } = this.hub;
    const { input, version } = pinned;
    const isFirst = input === this.job.plan.inputs[0];
    const count = (read: number, rejected: number): void => {
      this.run.inputs.push({ name: input.name, version: version.id, read, rejected });
      if (isFirst) Object.assign(this.run.rows, { read, rejected });
    };
    if ('table' in pinned) {
      requireMasked(this.job.plan, pinned.input, pinned.table.metadata);
      return count(await evaluation.loadTable(pinned.input, pinned.table), 0);
    }
    const name = 'delivery' in pinned ? pinned.delivery.key : pinned.input.path;
    this.say(`reading ${name}`);
    await ('delivery' in pinned ? lake.landing.download(pinned.delivery, path) : copyFile(join(root, name), path));
    try {
      const { read, rejected, warnings, rejectsPath, refusal } = await evaluation.loadFile(
        pinned.input,
        { name, path },
        version.id,
      );
      count(read, rejected);
      if ('delivery' in pinned) {
        if (rejectsPath) await lake.objects.upload(quarantineKey(this.run, version.id), rejectsPath);
        this.run.warnings.push(...warnings);
      }
      if (refusal) throw new BadFileError(refusal);
      if (rejected && !isFirst) this.run.warnings.push(`${name}: ${counted(rejected, 'row')} quarantined.`);
    } catch (error) {
      const drives = 'delivery' in pinned && pinned.delivery === this.job.delivery;
      throw error instanceof BadFileError && !drives ? new BadReferenceError(error.message) : error;
    }
  }

  /** Before any target, so that no token is ever published that cannot be reversed. */
  private async storeTokens(evaluation: Evaluation): Promise<void> {
    const relation = await evaluation.tokens();
    if (relation)
      await new TableWriter(this.hub.lake, vaultTarget(this.job.plan.app, relation), (request) =>
        evaluation.tableFiles(request),
      ).publish(false);
  }

  private async writerFor(target: TableTarget | FileTarget): Promise<Writer> {
    const { lake } = this.hub;
    const { plan, inputs, delivery, repeat } = this.job;
    const origin: Origin = {
      pipeline: plan.id,
      formerNames: await formerNamesOf(lake.store, plan.id, target),
      definitionHash: plan.definitionHash,
      runId: this.run.runId,
      deliveryId: delivery?.id,
      inputs: Object.fromEntries(inputs.map(({ input, version }) => [input.name, version])),
      repeat,
    };
    const evaluation = (): Evaluation => certain(this.evaluation, 'the evaluation');
    if (target.kind === 'table')
      return new TableWriter(lake, target, (request) => evaluation().tableFiles(request), origin);
    return new FileExport(lake, target, () => evaluation().exportFiles(target), origin, this.run.runTime);
  }

  private note({ kind, id }: PlanTarget, { warnings = [], ...result }: WriteResult): void {
    const { run } = this;
    run.targets.push({ kind, target: id, ...result });
    run.warnings.push(...warnings);
    run.snapshotId ??= result.snapshotId ?? null;
    if (kind === 'table' || !this.job.targets.some((target) => target.kind === 'table'))
      run.rows.written += result.rows;
  }

  private say(activity: string): void {
    this.hub.progress?.(`${this.job.plan.id}: ${activity}`);
  }
}
