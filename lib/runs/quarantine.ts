import { withWorkspace } from '../engines/duckdb/reader.ts';
import type { Lake } from '../lake/adapters.ts';
import { quoteText } from '../sql/duckdb/text.ts';
import type { RunRecord } from './record.ts';

export interface Reject {
  file: string;
  line: number;
  field: string | null;
  reason: string;
  /** Null when the source has any sensitive field. */
  value: string | null;
  app: string;
  pipeline: string;
  runId: string;
  deliveryId: string;
}

type Owner = Pick<RunRecord, 'app' | 'pipeline'>;

/** One object for each delivery that a pipeline reads, so that another attempt replaces its rejects and never adds to them. */
export function quarantineKey({ app, pipeline }: Owner, deliveryId: string): string {
  return `restricted/${app}/quarantine/${pipeline}/${deliveryId}.parquet`;
}

/** The rejects of some runs, in the order of the runs and then by line. */
export function readRejects(lake: Lake, runs: AsyncIterable<RunRecord>, limit: number): Promise<Reject[]> {
  return withWorkspace(lake, async (workspace) => {
    const rejects: Reject[] = [];
    const seen = new Set<string>();
    for await (const run of runs) {
      if (rejects.length >= limit) break;
      for (const { deliveryId } of run.inputs.some(({ rejected }) => rejected > 0) ? run.files : []) {
        const key = quarantineKey(run, deliveryId);
        const path = workspace.newPath();
        if (seen.has(key) || !(await lake.objects.download(key, path))) continue;
        seen.add(key);
        const rows = await workspace.database.rows<Pick<Reject, 'file' | 'line' | 'field' | 'reason' | 'value'>>(`
            SELECT file, CAST(line AS DOUBLE) AS line, field, reason, value FROM read_parquet(${quoteText(path)}, hive_partitioning = false)
            ORDER BY record LIMIT ${Math.min(limit - rejects.length, Number.MAX_SAFE_INTEGER)}`);
        for (const row of rows)
          rejects.push({ ...row, app: run.app, pipeline: run.pipeline, runId: run.runId, deliveryId });
      }
    }
    return rejects;
  });
}
