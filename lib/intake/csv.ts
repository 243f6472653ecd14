import { quoteText } from '../sql/duckdb/text.ts';
import { BadFileError } from '../support/errors.ts';
import { counted } from '../support/words.ts';
import { countLines } from './csv-lines.ts';
import { type CsvRecord, csvRecords } from './csv-records.ts';
import { bareName, headerOf, matchColumns } from './match-columns.ts';
import { type Cell, type LocalFile, NO_ROWS, type Reading, type ReadSpec } from './spec.ts';
import { LONGEST_RECORD, writeBeside } from './text-file.ts';

const DELIMITERS = [',', ';', '\t', '|'];

export interface CsvHeader {
  line: number;
  delimiter: string;
  names: string[];
}

/** The first row, split by the declared delimiter or else by the one that finds the most fields. */
export async function csvHeader(
  file: LocalFile,
  { delimiter: declared, fields }: Pick<ReadSpec, 'delimiter' | 'fields'>,
): Promise<CsvHeader | undefined> {
  const wanted = new Set(fields.map((field) => bareName(headerOf(field))));
  const score = ({ names }: CsvHeader): number =>
    names.filter((name) => wanted.size === 0 || wanted.has(bareName(name))).length;
  const headers: CsvHeader[] = [];
  for (const delimiter of declared ? [declared] : DELIMITERS) {
    const record = await firstRecord(file, delimiter);
    if (!record) return undefined;
    const names = (record.cells ?? []).map((cell) => Buffer.from(cell ?? '', 'latin1').toString());
    const header = { line: record.line, delimiter, names };
    if (score(header) === wanted.size && wanted.size > 1) return header;
    if (record.cells) headers.push(header);
  }
  const [best] = headers.sort((a, b) => score(b) - score(a));
  if (!best) throw new BadFileError(`${file.name}: the quotes in the header do not pair up. Correct its first row.`);
  return best;
}

async function firstRecord(file: LocalFile, delimiter: string): Promise<CsvRecord | undefined> {
  for await (const [record] of csvRecords(file, delimiter)) if (record) return record;
  return undefined;
}

/** A clean file goes straight into DuckDB. Any other is first written again with its lines numbered and its faults marked. */
export async function readCsv(file: LocalFile, spec: ReadSpec): Promise<Reading> {
  const header = await csvHeader(file, spec);
  if (!header) return { ...NO_ROWS, warnings: [`${file.name} is empty.`] };
  const { columns, warnings } = matchColumns(file.name, header.names, spec.fields);
  const names = header.names.map((_, index) => `c${index}`);
  const cells = new Map(
    [...columns].map(([field, index]): [string, Cell] => [field, { sql: `c${index}`, type: 'string' }]),
  );
  const blank = names.map((name) => `${name} IS NULL`).join(' AND ');
  const careful = async (): Promise<Reading> => {
    const path = await writeBeside(file, numbered(file, header));
    const from = scanSql(
      path,
      ['line', 'fault', ...names],
      `header = false, delim = ',', new_line = '\\n', max_line_size = ${3 * LONGEST_RECORD}`,
    );
    return { from, cells, line: 'CAST(line AS BIGINT)', malformed: 'fault', blank, warnings };
  };
  if (header.line > 1 || isSpaced(header)) return careful();
  const lines = countLines(file.path, header.delimiter, names.length);
  return {
    from: scanSql(file.path, names, `header = true, delim = ${quoteText(header.delimiter)}`),
    cells,
    line: 2,
    blank,
    warnings,
    fallback: { neededFor: async (rowCount) => (await lines) !== rowCount + 1, reading: careful },
  };
}

/** The large buffer also gives each thread a whole row group to store, which spares DuckDB from merging smaller ones. */
function scanSql(path: string, columns: string[], options: string): string {
  const types = columns.map((name) => `${name}: 'VARCHAR'`).join(', ');
  return `read_csv(${quoteText(path)}, columns = {${types}}, ${options}, auto_detect = false, quote = '"', escape = '"',
    buffer_size = ${4 * LONGEST_RECORD}, strict_mode = true, allow_quoted_nulls = false, compression = 'none', hive_partitioning = false)`;
}

/** Whether the file puts a space after each delimiter, as in `id, name`. That space is then no part of a value. */
function isSpaced({ names }: CsvHeader): boolean {
  return names.length > 1 && names.slice(1).every((name) => name.startsWith(' '));
}

async function* numbered(file: LocalFile, header: CsvHeader): AsyncGenerator<string> {
  const width = header.names.length;
  const quoted = (cell: string | null): string =>
    cell === null ? '' : `"${cell.includes('"') ? cell.replaceAll('"', '""') : cell}"`;
  const rewritten = ({ line, cells }: CsvRecord): string => {
    const onlySpaces = width > 1 && cells?.length === 1 && /^[ \t]+$/.test(cells[0] ?? '');
    if (line === header.line || onlySpaces || cells?.every((cell) => cell === null)) return '';
    if (cells?.length === width) return `${line},,${cells.map(quoted).join(',')}\n`;
    const fault = cells
      ? `The row has ${counted(cells.length, 'cell')} and the header has ${width}. Put quotes around text that holds the delimiter.`
      : 'The quotes in the row do not pair up. Double each quote inside a quoted cell.';
    return `${line},"${fault}"${','.repeat(width)}\n`;
  };
  for await (const records of csvRecords(file, header.delimiter, isSpaced(header)))
    yield records.map(rewritten).join('');
}
