import { nullOf, quoteText, quoteTexts } from '../sql/duckdb/text.ts';
import { LIMITS } from './limits.ts';
import type { Cell, LocalFile, OtherColumn, Reading } from './spec.ts';
import { cutOff, writeBeside } from './text/byte-text.ts';

/* What CSV, fixed-width text and sheets share: rows of cells, which reach DuckDB as CSV with their lines and faults. */

export interface Row {
  line: number;
  cells: (string | null)[];
  /** Why it cannot be split into cells. */
  fault?: string;
  /** As the file has it, for whoever corrects it. */
  text?: string;
  /** The file ends in the middle of it. */
  isCut?: boolean;
}

export interface Columns {
  /** Empty for a column that has none. */
  names: string[];
  /** The index of each field's column, by field name. */
  matched: Map<string, number>;
}

export type Scan = 'parallel' | 'serial';

/** This one refuses the file, as the rows after it would be misread. */
export const REORDERED_HEADER =
  'The header comes again, with its columns in another order. Send each part as a file of its own.';
/** Of the CSV that we write for DuckDB. */
export const OWN_DIALECT = "header = false, delim = ',', new_line = '\\n'";
const MOST_COMPARED = 32;
const REPEATED_HEADER = 'The row repeats the header, as when files are joined. Take it out, or send each file alone.';

/**
 * A thread that starts among quotes can misjudge where rows begin, so a `parallel` scan needs a fallback. Each takes one buffer
 * at a time. That is enough for a whole row group, which spares DuckDB from merging smaller ones, and no more, as others wait
 * while it is filled. A `serial` scan has room for a row that has been written again, with its quotes doubled.
 */
export function scanSql(path: string, columns: string[], dialect: string, way: Scan): string {
  const types = columns.map((name) => `${name}: 'VARCHAR'`).join(', ');
  const bytes = (way === 'parallel' ? 1 : 3) * LIMITS.rowBytes;
  return `read_csv(${quoteText(path)}, columns = {${types}}, ${dialect}, auto_detect = false, quote = '"', escape = '"',
    parallel = ${way === 'parallel'}, max_line_size = ${bytes}, buffer_size = ${bytes}, strict_mode = true,
    allow_quoted_nulls = false, compression = 'none', hive_partitioning = false)`;
}

export function columnIds({ names }: Pick<Columns, 'names'>): string[] {
  return names.map((_, index) => `c${index}`);
}

/** What a reading says of columns that bear the names of `columnIds`. */
export function cellsOf(
  { names, matched }: Columns,
  cellOf = (sql: string): Cell => ({ sql, type: 'string' }),
): Required<Pick<Reading, 'cells' | 'others' | 'malformed'>> {
  const taken = new Set(matched.values());
  const others = names.flatMap((name, index): OtherColumn[] =>
    taken.has(index)
      ? []
      : [{ ...cellOf(`c${index}`), name: name.trim() || `column ${index + 1}`, unnamed: !name.trim() }],
  );
  const cells = new Map([...matched].map(([field, index]) => [field, cellOf(`c${index}`)]));
  return { cells, others, malformed: headerAgainSql(names) };
}

/** Files that were joined keep their headers, and their byte-order marks. The first test spares most rows the second. */
function headerAgainSql(names: string[]): string {
  const named = names.flatMap((name, index) => (name.trim() ? { name: name.trim(), cell: `c${index}` } : []));
  if (named.length < 2) return nullOf('string');
  const spellings = named.slice(-MOST_COMPARED).flatMap(({ name }) => [name, name.toLowerCase(), name.toUpperCase()]);
  // DuckDB compares with each in a tenth of the time that it takes to look in a list.
  const isName = [...new Set([...spellings, ...names.slice(-1)])].map(
    (name) => `${named.at(-1)?.cell} = ${quoteText(name)}`,
  );
  const plain = (texts: string): string =>
    `list_transform(${texts}, lambda text: lower(trim(text, ${quoteText(' "\uFEFF')})))`;
  const [row, header] = [
    plain(`[${named.map(({ cell }) => cell).join(', ')}]`),
    plain(quoteTexts(named.map(({ name }) => name))),
  ];
  return `CASE WHEN ${isName.join(' OR ')} THEN CASE
    WHEN ${row} = ${header} THEN ${quoteText(REPEATED_HEADER)}
    WHEN ${named.some(({ name }) => name.length > 1)} AND list_sort(${row}) = list_sort(${header}) THEN ${quoteText(REORDERED_HEADER)} END END`;
}

export interface Grid extends Columns {
  /** Each has a fault, or as many cells as there are names. */
  rows: AsyncIterable<Row[]>;
  /** Byte text is `latin1`. */
  encoding: 'latin1' | 'utf8';
  cellOf?(sql: string): Cell;
}

export async function readGrid(file: LocalFile, grid: Grid): Promise<Omit<Reading, 'detected' | 'warnings'>> {
  const ids = columnIds(grid);
  const quoted = (cell: string | null = null): string =>
    cell === null ? '' : `"${cell.includes('"') ? cell.replaceAll('"', '""') : cell}"`;
  const rewritten = ({ line, cells, fault, text, isCut }: Row): string => {
    if (isCut) throw cutOff(file, line);
    if (fault) return `${line},${quoted(fault)},${quoted(text)}${','.repeat(ids.length)}\n`;
    return cells.every((cell) => cell === null) ? '' : `${line},,,${cells.map(quoted).join(',')}\n`;
  };
  async function* lines(): AsyncGenerator<string> {
    for await (const rows of grid.rows) yield rows.map(rewritten).join('');
  }
  const path = await writeBeside(file, 'rows', lines(), grid.encoding);
  const { malformed, ...columns } = cellsOf(grid, grid.cellOf);
  return {
    ...columns,
    from: scanSql(path, ['line', 'fault', 'text', ...ids], OWN_DIALECT, 'serial'),
    line: 'CAST(line AS BIGINT)',
    malformed: `coalesce(fault, ${malformed})`,
    text: 'text',
  };
}

/** As many of the first rows as may hold the header. */
export async function headOf(batches: AsyncIterable<Row[]>, most = LIMITS.titleRows + 1): Promise<Row[]> {
  const head: Row[] = [];
  let size = 0;
  for await (const rows of batches) {
    for (const row of rows.filter(({ cells, fault }) => fault || cells.some((cell) => cell?.trim()))) {
      size += row.cells.reduce((sum, cell) => sum + 1 + (cell?.length ?? 0), 0);
      if (head.push(row) === most || size > LIMITS.rowBytes) return head;
    }
  }
  return head;
}
