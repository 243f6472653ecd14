import type { FileTarget } from '../plan/plan.ts';
import { collect, mapConcurrently } from '../support/collections.ts';
import { fingerprint } from '../support/ids.ts';
import type { RunStore } from './adapters.ts';

/*
 * How "once" is kept. Each commit to a destination carries, atomically with its rows, a receipt for what it was made
 * from. The destination holds the receipts of each pipeline's latest commit, and the next first copies them to the
 * run store. So a load is always on record in one of the two, and the destination's share never grows.
 */

export interface InputVersion {
  /** The table or set of files that it is a version of. Versions of different ones do not compare. */
  of: string;
  id: string;
  /** Sorts later for a newer version. */
  order: string;
}

/** How far a pipeline has read its incremental input. */
export interface Checkpoint extends InputVersion {
  /** The snapshot after which the run began to read, unless it read the whole table. */
  after?: string;
  /** A fingerprint of the parameters' values. */
  values: string;
  /** The id of the last full refresh, which starts over only once. */
  refresh?: string;
  /** The names under which the pipeline has written the rows so far. */
  names: string[];
}

/** What a run's output is made from. */
export interface Origin {
  pipeline: string;
  /** The pipeline's earlier names at this destination. */
  formerNames: string[];
  /** Those of them whose place it took. The others wrote beside it, so their rows and checkpoints are not its own. */
  predecessors: string[];
  definitionHash: string;
  runId: string;
  /** Of the run so far. Each has its own rejects. */
  attempts?: number;
  /** Set when a delivery drives the run. */
  deliveryId?: string;
  /** Where that delivery landed. */
  key?: string;
  /** Set when a replay's output takes the place of its delivery's earlier rows: how many those are. */
  rewrites?: number;
  inputs: Record<string, InputVersion>;
  /** Write even if these very inputs have been written before. */
  repeat?: boolean;
  /** Set when parameters choose the rows: fingerprints of how they do, of that with their values, and of all values. */
  slice?: { rule: string; id: string; values: string };
  /** Set when the run was given values or a date, so that its output may not be what new input calls for. */
  isGivenValues?: boolean;
  /** Set when the output is an increment: where it ends. */
  checkpoint?: Checkpoint;
  /** The run whose checkpoint it starts from, if there is one. */
  follows?: string;
  /** Set when it takes the place of all that the pipeline has written, or of all that the table holds. */
  startsOver?: 'own rows' | 'table';
}

export interface Receipt extends Omit<Origin, 'repeat' | 'formerNames' | 'predecessors' | 'key'> {
  rows: number;
  changes?: ChangeCounts;
  snapshotId?: string;
  /** The latest of the deliveries whose rows the pipeline has written here. */
  newestDelivery?: string;
  /** When the version of the table that its commit built on was made. It dates the receipt once its snapshot has expired. */
  builtOn?: number;
}

/** The rows of a merge of changes that are not written. */
export interface ChangeCounts {
  /** The deletes that stand, whether or not the table had a row for them. */
  deleted: number;
  /** The changes that gave way to a later one, in the same write or in the table. */
  passedOver: number;
}

/** What a destination made of a run's output. */
export interface WriteResult {
  outcome: 'written' | 'already written' | 'superseded' | 'left as it was';
  /** The rows of the output that the destination now holds. */
  rows: number;
  /** The rows of the file's earlier deliveries, which these took the place of. */
  replaced?: number;
  changes?: ChangeCounts;
  snapshotId?: string;
  files?: string[];
  /** The pipeline's former name, if it wrote the output under that. */
  writtenAs?: string;
  warnings?: string[];
}

/** Two phases, so that a run fails at any of its targets before it changes the first. */
export interface Writer {
  /** The result, if the output needs no writing. */
  settled(): Promise<WriteResult | undefined>;
  /** The destination's receipts as they are now. */
  receipts(): Promise<Receipts>;
  /** Whether the rows added since the last increment are not enough, though they can be told. */
  needsAllRows?(last: Receipt): Promise<boolean>;
  /** The exports that `stage` will ask the engine for. */
  exports?(): Promise<FileTarget[]>;
  /** Computes and stores the files, where no reader sees them yet. */
  stage(): Promise<void>;
  /** `ofNothing` says that the input had no rows, though a total over it has one. */
  publish(ofNothing: boolean): Promise<WriteResult>;
  /** Removes staged files that were never offered to a commit. */
  discard(): Promise<void>;
}

/** The receipts of one destination, as of one version of it. */
export class Receipts {
  /** For the commit in the making. */
  readonly issued: Receipt[] = [];

  constructor(
    private readonly store: RunStore,
    private readonly destination: string,
    readonly held: Receipt[],
    private readonly builtOn?: number,
  ) {}

  /**
   * The result, if the output is already here or something newer is. The run store is read after the destination, so
   * a receipt on its way from one to the other is seen in at least one.
   */
  async settle(origin: Origin): Promise<WriteResult | undefined> {
    const repeated = (receipt: Receipt): WriteResult => ({
      outcome: receipt.runId === origin.runId ? 'written' : 'already written',
      rows: receipt.runId === origin.runId ? receipt.rows : 0,
      changes: receipt.runId === origin.runId ? receipt.changes : undefined,
      snapshotId: receipt.snapshotId,
      writtenAs: receipt.pipeline === origin.pipeline ? undefined : receipt.pipeline,
    });
    const { deliveryId } = origin;
    if (deliveryId !== undefined) {
      const receipt = await this.find(origin, deliveryId);
      return receipt && repeated(receipt);
    }
    if (origin.checkpoint) {
      const previous = this.lastIncrement(origin, origin.checkpoint.of);
      if (previous?.runId === origin.runId) return repeated(previous);
      if (previous?.runId === origin.follows) return undefined;
      throw checkpointMoved();
    }
    const last = this.lastOf(origin);
    if (!last) return undefined;
    const pairs = Object.entries(origin.inputs).map(([name, ours]) => ({ ours, theirs: last.inputs[name] }));
    if (pairs.some(({ ours, theirs }) => ours.of === theirs?.of && ours.order < theirs.order))
      return { outcome: 'superseded', rows: 0 };
    const same =
      last.definitionHash === origin.definitionHash && pairs.every(({ ours, theirs }) => ours.id === theirs?.id);
    return same && (!(origin.repeat || last.isGivenValues) || last.runId === origin.runId) ? repeated(last) : undefined;
  }

  /** The pipeline's receipt for a delivery. */
  async find(origin: Origin, deliveryId: string): Promise<Receipt | undefined> {
    const archived = await this.archived(deliveryId);
    return [...this.held, ...archived].find((each) => each.deliveryId === deliveryId && isOwn(each, origin));
  }

  /** The receipt that an increment goes on from. One under a former name counts only if it read the same table. */
  lastIncrement(origin: Origin, table: string): Receipt | undefined {
    const readsTheSame = ({ inputs }: Receipt): boolean => Object.values(inputs).some(({ of }) => of === table);
    const own = this.held.filter(
      (each) =>
        each.pipeline === origin.pipeline || (origin.predecessors.includes(each.pipeline) && readsTheSame(each)),
    );
    return own.sort((a, b) => (a.builtOn ?? 0) - (b.builtOn ?? 0)).at(-1);
  }

  /** Whether the pipeline has already written a later delivery here. */
  isLate(origin: Origin): boolean {
    const { deliveryId } = origin;
    const isNewer = (each: Receipt): boolean => isOwn(each, origin) && (deliveryId ?? '') < (each.newestDelivery ?? '');
    return deliveryId !== undefined && [...this.held, ...this.issued].some(isNewer);
  }

  /** Archives the pipeline's held receipts, and answers with one that the commit must put in their place. */
  async issue(origin: Origin, { outcome, rows, changes, snapshotId }: WriteResult): Promise<Receipt> {
    const last = this.lastOf(origin);
    const replaced = this.issued.length ? [] : this.held.filter(({ pipeline }) => pipeline === origin.pipeline);
    await mapConcurrently(replaced, async (receipt) => {
      if (receipt.deliveryId) await this.store.put(this.archive(receipt.deliveryId), receipt.pipeline, receipt);
    });
    const newestDelivery = outcome === 'written' && !this.isLate(origin) ? origin.deliveryId : last?.newestDelivery;
    const { repeat: _repeat, formerNames: _formerNames, predecessors: _predecessors, key: _key, ...made } = origin;
    const receipt = { ...made, rows, changes, snapshotId, newestDelivery, builtOn: this.builtOn };
    this.issued.push(receipt);
    return receipt;
  }

  archived(deliveryId: string): Promise<Receipt[]> {
    return collect(this.store.scan<Receipt>(this.archive(deliveryId)));
  }

  /** Archives a receipt that the run store may have lost. */
  async restore(deliveryId: string, receipt: Receipt): Promise<void> {
    await this.store.create(this.archive(deliveryId), receipt.pipeline, receipt);
  }

  /** Takes back the receipt for a commit that the destination has lost. */
  revoke(deliveryId: string, pipeline: string): Promise<void> {
    return this.store.remove(this.archive(deliveryId), pipeline);
  }

  private lastOf({ pipeline }: Origin): Receipt | undefined {
    return [...this.held, ...this.issued].findLast((receipt) => receipt.pipeline === pipeline);
  }

  private archive(deliveryId: string): string {
    return `receipts/${fingerprint(this.destination)}/${deliveryId}`;
  }
}

function isOwn({ pipeline }: Receipt, origin: Origin): boolean {
  return pipeline === origin.pipeline || origin.formerNames.includes(pipeline);
}

export function checkpointMoved(): Error {
  return new Error('Another run has committed some of these rows meanwhile. The next run goes on from its checkpoint.');
}

export function supersededWarning(destination: string): string {
  return `${destination} already holds the rows of a later file, so this earlier one did not replace them.`;
}

export function emptyWarning(destination: string): string {
  return `There were no rows, so ${destination} was left as it was. To let no rows overwrite it, set "allowEmpty: true".`;
}
