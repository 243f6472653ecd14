import { type ExportForm, writeExportFiles } from '../../engines/duckdb/export.ts';
import { withWorkspace } from '../../engines/duckdb/reader.ts';
import type { Workspace } from '../../engines/duckdb/workspace.ts';
import type { Lake } from '../../lake/adapters.ts';
import { requireTable } from '../../lake/history.ts';
import { tableId } from '../../model/table-name.ts';
import type { PlannedTable } from '../../plan/plan.ts';
import type { Limits } from '../../sql/duckdb/database.ts';
import { DAY, HOUR } from '../../support/durations.ts';
import { certain, HeadraceError } from '../../support/errors.ts';
import { timeId } from '../../support/ids.ts';
import { type Choice, Selection } from './selection.ts';

export const DOWNLOAD_FORMATS = ['csv', 'jsonl', 'parquet'] as const;

/** An export that somebody has asked for. */
export interface Download extends Choice {
  id: string;
  app: string;
  table: string;
  format: (typeof DOWNLOAD_FORMATS)[number];
  requestedBy: string;
  requestedAt: string;
  status: 'running' | 'succeeded' | 'failed' | 'expired';
  rows?: number;
  error?: string;
}

const DOWNLOADS = 'downloads';
const KEPT_FOR = DAY;
const GIVEN_UP_AFTER = HOUR;

/** One application's. */
export class Downloads {
  constructor(private readonly lake: Lake) {}

  /** Pins the snapshot, and refuses now whatever is wrong with the choice. */
  async request(planned: PlannedTable, asked: Pick<Download, 'format' | 'requestedBy'> & Choice): Promise<Download> {
    const { snapshotId } = await withWorkspace(this.lake, (workspace) => this.select(workspace, planned, asked));
    const download: Download = {
      ...{ ...asked, id: timeId(), app: planned.table.app, table: tableId(planned.table) },
      ...{ snapshotId: snapshotId ?? undefined, requestedAt: new Date().toISOString(), status: 'running' },
    };
    await this.lake.store.put(DOWNLOADS, download.id, download);
    return download;
  }

  async get(id: string): Promise<Download | undefined> {
    const download = await this.lake.store.get<Download>(DOWNLOADS, id);
    const age = Date.now() - Date.parse(download?.requestedAt ?? '');
    if (download?.status === 'running' && age > GIVEN_UP_AFTER)
      return { ...download, status: 'failed', error: 'It did not finish. Ask again, or for fewer rows.' };
    return download?.status === 'succeeded' && age > KEPT_FOR ? { ...download, status: 'expired' } : download;
  }

  async prepare(download: Download, planned: PlannedTable, limits?: Limits): Promise<void> {
    const { objects, store } = this.lake;
    try {
      for (const { key, modified } of await objects.list(folderOf(download.app)))
        if (modified < Date.now() - KEPT_FOR - GIVEN_UP_AFTER) await objects.remove(key);
      const rows = await withWorkspace(this.lake, (workspace) => this.write(workspace, download, planned), limits);
      await store.put(DOWNLOADS, download.id, { ...download, status: 'succeeded', rows });
    } catch (error) {
      const message =
        error instanceof HeadraceError ? error.message : 'It could not be written. Ask again, or for fewer rows.';
      await store.put(DOWNLOADS, download.id, { ...download, status: 'failed', error: message });
      if (!(error instanceof HeadraceError)) throw error;
    }
  }

  private async select(workspace: Workspace, { table, columns }: PlannedTable, choice: Choice): Promise<Selection> {
    const selection = await Selection.of(workspace, await requireTable(this.lake.catalog, table), columns, choice);
    const [hidden] = selection.hidden;
    if (hidden)
      throw new HeadraceError(`"${hidden}" has held unmasked values, and may still. Leave it out of "columns".`);
    return selection;
  }

  private async write(workspace: Workspace, download: Download, planned: PlannedTable): Promise<number> {
    const selection = await this.select(workspace, planned, download);
    const { data, deletes } = await selection.files();
    await workspace.database.run(
      `CREATE VIEW download AS SELECT *, _file AS _source_file, _position AS _line FROM (${await selection.sql([...data, ...deletes])})`,
    );
    const { format } = download;
    const order = ['_source_file' as const, '_line' as const];
    const target: ExportForm = {
      ...{ relation: 'download', shape: { columns: selection.columns, own: order, order, orderIsTotal: true } },
      ...{ format, compression: format === 'parquet' ? 'snappy' : 'none', partitionBy: [] },
      csv: { delimiter: ',', header: true, escapeFormulas: true },
    };
    const file = certain((await writeExportFiles(workspace, target))[0], 'the file');
    await file.storeAs(keyOf(download));
    return file.rows;
  }
}

/** No table's name starts so. */
export function folderOf(app: string): string {
  return `work/${app}/_downloads`;
}

export function keyOf({ app, id, format }: Download): string {
  return `${folderOf(app)}/${id}.${format}`;
}
