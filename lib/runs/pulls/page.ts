import { withWorkspace } from '../../engines/duckdb/reader.ts';
import { resultOf } from '../../engines/duckdb/results.ts';
import type { Lake } from '../../lake/adapters.ts';
import type { PlannedTable } from '../../plan/plan.ts';
import type { Limits } from '../../sql/duckdb/database.ts';
import type { TypedColumn } from '../../sql/types.ts';
import { type Choice, Selection } from './selection.ts';

/** The last row given: a data file by its place in the snapshot's order, and a row in it. */
export interface Bookmark {
  snapshotId: string;
  file: number;
  position: number;
}

export interface Page {
  columns: TypedColumn[];
  /** The columns that read as null, since they may hold sensitive values. */
  hidden: string[];
  snapshotId: string | null;
  items: Record<string, unknown>[];
  /** Absent once every row has been given. */
  next?: Bookmark;
}

export interface PageRequest extends Omit<Choice, 'snapshotId'> {
  limit: number;
  after?: Bookmark;
}

/** Lambda answers with at most 6 MB, in which the body is escaped once more. The gateway waits for 30 s. */
const PAGE = { bytes: 2_900_000, milliseconds: 10_000 };

/** Reads one file after another, so a page costs the same wherever it lies. It may be short, or empty, and still have a next. */
export async function readPage(
  lake: Lake,
  { table: name, columns: defined }: Pick<PlannedTable, 'table' | 'columns'>,
  { limit, after, ...choice }: PageRequest,
  limits?: Limits,
): Promise<Page> {
  const table = await lake.catalog.load(name);
  const typed = (columns: TypedColumn[]): TypedColumn[] =>
    columns.map((each) => ({ name: each.name, type: each.type }));
  if (!table) return { columns: typed(defined), hidden: [], snapshotId: null, items: [] };
  const deadline = Date.now() + PAGE.milliseconds;
  return withWorkspace(
    lake,
    async (workspace) => {
      const selection = await Selection.of(workspace, table, defined, { ...choice, snapshotId: after?.snapshotId });
      const { columns, hidden, snapshotId } = selection;
      const page: Page = { columns: typed(columns), hidden, snapshotId, items: [] };
      const { data, deletes } = await selection.files();
      let room = PAGE.bytes;
      for (const [file, content] of data.entries()) {
        if (after && file < after.file) continue;
        const next = { snapshotId: snapshotId ?? '', file, position: after?.file === file ? after.position : -1 };
        if (file > (after?.file ?? 0) && Date.now() > deadline) return { ...page, next };
        const { rows } = await resultOf(
          workspace.database,
          `FROM (${await selection.sql([content, ...deletes])}) WHERE _position > ${next.position} ORDER BY _position LIMIT ${limit - page.items.length + 1}`,
        );
        for (const row of rows) {
          const item = Object.fromEntries(columns.map((column, index) => [column.name, row[index]]));
          room -= Buffer.byteLength(JSON.stringify(item));
          if (page.items.length === limit || (room < 0 && page.items.length > 0)) return { ...page, next };
          page.items.push(item);
          next.position = Number(row.at(-1));
        }
      }
      return page;
    },
    limits,
  );
}
