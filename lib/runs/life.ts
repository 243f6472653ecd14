import { BadFileError, BadReferenceError, BadRowsError, HeadraceError, messageOf } from '../support/errors.ts';
import { timeId } from '../support/ids.ts';
import { type Display, Execution, type Hub, type Job } from './execution.ts';
import type { Attempt, Delivery } from './ledger.ts';
import { type RunRecord, RunRecords } from './record.ts';

export interface Outcome {
  run: RunRecord;
  displays: Display[];
}

export interface Occasion {
  trigger: RunRecord['trigger'];
  /** A fingerprint of the job's inputs, and those that are missing. */
  inputs: { fingerprint: string; missing: string[] };
  /** The last try at the same work. */
  before?: Attempt;
  /** The failed deliveries that a success gives up. */
  corrected?: Delivery[];
  /** Stores how this try stands, for whoever comes next. */
  note(attempt: Attempt): Promise<void>;
}

const OVERTAKEN = 'The process ended before the run did, and its counts are lost. A run over newer inputs took over.';

/** The life of a run: recorded as running, performed, and recorded again however it ends. */
export async function conduct(
  hub: Hub,
  job: Job,
  { trigger, inputs, before, corrected = [], note }: Occasion,
): Promise<Outcome> {
  const records = new RunRecords(hub.lake);
  const interrupted = await records.takeOver(before?.runId);
  const resumed = job.delivery || before?.inputs === inputs.fingerprint ? interrupted : undefined;
  if (interrupted && !resumed) await records.save({ ...interrupted, status: 'failed', error: OVERTAKEN });
  const run = newRecord(hub, job, trigger, resumed);
  const attempt = (blame?: Attempt['blame']): Attempt => ({
    runId: run.runId,
    status: run.status,
    blame,
    definitionHash: run.definitionHash,
    inputs: inputs.fingerprint,
  });
  if (inputs.missing.length)
    Object.assign(run, { status: 'waiting', note: `It needs ${inputs.missing.join(' and ')}.` });
  await note(attempt());
  await records.save(run);
  if (run.status === 'waiting') return { run, displays: [] };

  const execution = new Execution(hub, job, run);
  let blame: Attempt['blame'];
  try {
    if (await execution.perform()) run.status = 'succeeded';
    else Object.assign(run, { status: 'skipped', note: 'Every target already has these rows, or newer ones.' });
    run.warnings.push(...corrected.map(givenUp));
  } catch (error) {
    Object.assign(run, { status: 'failed', error: messageOf(error) });
    blame = blameFor(error);
  }
  await records.save(ended(run));
  await note(attempt(blame));
  return { run, displays: run.status === 'succeeded' ? execution.displays : [] };
}

/** Records a run that had nothing to do. */
export async function skip(hub: Hub, job: Job, trigger: RunRecord['trigger'], note: string): Promise<Outcome> {
  const run = ended({ ...newRecord(hub, job, trigger), status: 'skipped', note });
  await new RunRecords(hub.lake).save(run);
  return { run, displays: [] };
}

function newRecord(
  { engine }: Hub,
  { plan, inputs, delivery }: Job,
  trigger: RunRecord['trigger'],
  resumed?: RunRecord,
): RunRecord {
  const startedAt = new Date().toISOString();
  const deliveries = inputs.flatMap((pinned) => ('delivery' in pinned ? pinned.delivery : []));
  return {
    runId: resumed?.runId ?? timeId(),
    app: plan.app,
    pipeline: plan.name,
    status: 'running',
    engine: engine.name,
    trigger: resumed?.trigger ?? trigger,
    rows: { read: 0, rejected: 0, written: 0 },
    files: deliveries.map(({ key, id, size, sha256 }) => ({ file: key, deliveryId: id, size, sha256 })),
    definitionHash: plan.definitionHash,
    runTime: delivery?.landedAt ?? resumed?.runTime ?? startedAt,
    startedAt,
    endedAt: null,
    durationMs: null,
    attempts: (resumed?.attempts ?? 0) + 1,
    inputs: [],
    steps: [],
    targets: [],
    snapshotId: null,
    warnings: [],
    note: null,
    error: null,
  };
}

function givenUp({ key, landedAt }: Delivery): string {
  return `This takes the place of the version of ${key} that landed at ${landedAt} and failed. If that one held other rows, drop it again under another name.`;
}

function ended(run: RunRecord): RunRecord {
  const now = new Date();
  return Object.assign(run, { endedAt: now.toISOString(), durationMs: now.getTime() - Date.parse(run.startedAt) });
}

function blameFor(error: unknown): Attempt['blame'] {
  if (error instanceof BadFileError) return 'delivery';
  if (error instanceof BadReferenceError) return 'reference';
  if (error instanceof BadRowsError) return 'rows';
  return error instanceof HeadraceError ? 'run' : 'machine';
}
