import { quoteText } from '../../sql/duckdb/text.ts';
import { counted } from '../../support/words.ts';
import { cellsOf, columnIds, type Row, readGrid, scanSql } from '../grid.ts';
import { type Detected, emptyFile, type Layout, type LocalFile, type Reading } from '../spec.ts';
import { isBlank, LINE_END } from '../text/byte-text.ts';
import { CELLS, joinedRowsWarning, type WidthFault, widthFaults } from './faults.ts';
import { type CsvLayout, csvLayout } from './layout.ts';
import { countLines } from './lines.ts';
import { csvRows } from './records.ts';

/** A clean file goes straight into DuckDB. Any other is first written again with its lines numbered and its faults marked. */
export async function readCsv(file: LocalFile, layout: Layout): Promise<Reading> {
  const found = await csvLayout(file, layout);
  if (!found) return emptyFile(file.name);
  const { dialect, dataAfter, warnings } = found;
  const { delimiter } = dialect;
  const detected = detectedIn(found);
  const careful = async (): Promise<Reading> => {
    const doubts: string[] = [];
    const rows = dataRows(file, found, layout.quote ? [] : doubts);
    return {
      ...(await readGrid(file, { ...found, rows, encoding: 'latin1' })),
      detected,
      warnings: [...warnings, ...doubts],
    };
  };
  if (found.detected.skipRows > 0 || Object.keys(unusualIn(found)).length > 0) return careful();

  const ids = columnIds(found);
  const lines = countLines(file.path, delimiter, ids.length);
  return {
    ...cellsOf(found),
    from: scanSql(file.path, ids, `header = ${detected.header}, delim = ${quoteText(delimiter)}`, 'parallel'),
    line: dataAfter + 1,
    blank: ids.map((id) => `${id} IS NULL`).join(' AND '),
    detected,
    warnings,
    fallback: { neededFor: async (rowCount) => (await lines) !== rowCount + dataAfter, reading: careful },
  };
}

export function detectedIn(layout: CsvLayout): Detected {
  return { delimiter: layout.dialect.delimiter, ...unusualIn(layout), ...layout.detected };
}

function unusualIn({ dialect: { quote, backslashEscapes, spaced }, trailingDelimiter }: CsvLayout): Detected {
  return {
    ...(quote !== '"' && { quote: quote === "'" ? quote : 'none' }),
    ...(backslashEscapes && { escape: 'backslash' }),
    ...(spaced && { spaceAfterDelimiter: true }),
    ...(trailingDelimiter !== undefined && { trailingDelimiter }),
  };
}

/** How many cells a row must have, and what is said of one that has not. */
export function widthOf({ names, detected, trailingDelimiter }: CsvLayout): {
  width: number;
  faults: Record<WidthFault, string>;
} {
  const width = names.length + (trailingDelimiter === undefined ? 0 : trailingDelimiter ? 1 : -1);
  return { width, faults: widthFaults(width, trailingDelimiter === undefined && detected.header) };
}

export async function* dataRows(file: LocalFile, layout: CsvLayout, doubts: string[]): AsyncGenerator<Row[]> {
  const { dialect, dataAfter, names, trailingDelimiter } = layout;
  const { width, faults } = widthOf(layout);
  const judged = (row: Row): Row[] => {
    const { line, cells, fault, text = '' } = row;
    if (line <= dataAfter) return [];
    if (fault) return [row];
    if (cells.length === width && !(trailingDelimiter && cells.at(-1) !== null)) {
      if (doubts.length === 0 && width > 1 && looksLikeRows(text, dialect.delimiter, width))
        doubts.push(joinedRowsWarning(file.name, line));
      return [trailingDelimiter === undefined ? row : { ...row, cells: names.map((_, index) => cells[index] ?? null) }];
    }
    if (isBlank(text) || cells.every((cell) => cell === null)) return [];
    return [{ ...row, fault: faults[widthFaultOf(cells, width)].replace(CELLS, counted(cells.length, 'cell')) }];
  };
  for await (const rows of csvRows(file, dialect)) yield rows.flatMap(judged);
}

function widthFaultOf(cells: Row['cells'], width: number): WidthFault {
  if (cells.length <= width) return cells.length < width ? 'fewer' : 'valueAfter';
  return cells.length === width + 1 && cells.at(-1) === null ? 'emptyLast' : 'more';
}

/** As when two ditto marks, or a stray quote and a later one, enclose the rows between them. */
function looksLikeRows(text: string, delimiter: string, width: number): boolean {
  return /[\r\n]/.test(text) && text.split(LINE_END).every((line) => line.split(delimiter).length === width);
}
