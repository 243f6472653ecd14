import type { Lake } from '../lake/adapters.ts';
import type { WriteResult } from '../lake/receipts.ts';

export const RUN_STATUSES = ['succeeded', 'failed', 'skipped', 'waiting', 'running'] as const;
export type RunStatus = (typeof RUN_STATUSES)[number];

/** What a run did. It is stored as it is and shown as it is, so keys may be added but never changed. */
export interface RunRecord {
  runId: string;
  app: string;
  pipeline: string;
  status: RunStatus;
  engine: string;
  trigger: 'file' | 'upstream' | 'manual';
  /** Of the first input, and into tables; or into exports, if the pipeline writes no table. */
  rows: { read: number; rejected: number; written: number };
  /** The landed versions that it read. */
  files: { file: string; deliveryId: string; size: number; sha256: string }[];
  definitionHash: string;
  /** What `:runDate` and dated paths go by: when the file landed, or else when the run first started. */
  runTime: string;
  startedAt: string;
  endedAt: string | null;
  durationMs: number | null;
  /** More than 1 when a run was taken up again after its process died. */
  attempts: number;
  inputs: { name: string; version: string; read: number; rejected: number }[];
  steps: { step: string; dataset: string; rowsIn: number; rowsOut: number }[];
  targets: ({ kind: string; target: string } & Omit<WriteResult, 'warnings'>)[];
  /** Of the first table written. */
  snapshotId: string | null;
  warnings: string[];
  /** Why it was skipped, or what it waits for. */
  note: string | null;
  error: string | null;
}

interface StoredRun extends RunRecord {
  /** The process at work on it, while it is running. */
  holder?: string;
}

const RUNS = 'runs';

export class RunRecords {
  constructor(private readonly lake: Lake) {}

  save(run: RunRecord): Promise<void> {
    const stored: StoredRun = run.status === 'running' ? { ...run, holder: this.lake.presence.self } : run;
    return this.lake.store.put(RUNS, run.runId, stored);
  }

  /**
   * Clears the way for a new attempt at the work that `runId` was for. A record that only said "waiting" goes. One whose
   * process died is answered with, to be carried on: rows that it committed bear its id.
   */
  async takeOver(runId: string | undefined): Promise<RunRecord | undefined> {
    const stored = runId === undefined ? undefined : await this.lake.store.get<StoredRun>(RUNS, runId);
    if (stored?.status === 'waiting') await this.lake.store.remove(RUNS, stored.runId);
    if (!stored || !(await this.isInterrupted(stored))) return undefined;
    const { holder: _holder, ...run } = stored;
    return run;
  }

  async *newestFirst(): AsyncGenerator<RunRecord> {
    for await (const stored of this.lake.store.scan<StoredRun>(RUNS, 'descending')) {
      const { holder: _holder, ...run } = stored;
      const error = 'The process ended before the run did. The next drop or run finishes its work.';
      yield (await this.isInterrupted(stored)) ? { ...run, status: 'failed', error } : run;
    }
  }

  private async isInterrupted({ holder }: StoredRun): Promise<boolean> {
    return holder !== undefined && !(await this.lake.presence.isAlive(holder));
  }
}
