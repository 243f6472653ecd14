import type { LocalFile } from './spec.ts';
import { byteText, LONGEST_RECORD, requireShort, requireUtf8 } from './text-file.ts';

export interface CsvRecord {
  line: number;
  /** In byte text. Null is an empty cell without quotes. Absent when the row's quotes do not pair up. */
  cells?: (string | null)[];
}

interface Scanned {
  cells?: (string | null)[];
  /** Where the record's line end starts. */
  end: number;
}

const LINE_END = /\r\n|\n|\r/g;

/** A file's records in batches, each with the line on which it starts. Empty lines give none. When `spaced`, a space after a delimiter belongs to it. */
export async function* csvRecords(file: LocalFile, delimiter: string, spaced = false): AsyncGenerator<CsvRecord[]> {
  let rest = '';
  let line = 1;
  const take = (text: string, last: boolean): CsvRecord[] => {
    const records: CsvRecord[] = [];
    let start = 0;
    while (start < text.length) {
      const scanned = scan(text, start, delimiter, spaced, last);
      // A CR at the very end may be half of a CRLF.
      if (!scanned || (!last && scanned.end >= text.length - 1)) break;
      const raw = text.slice(start, scanned.end);
      requireShort(raw, file, line);
      requireUtf8(raw, file, line);
      if (raw !== '') records.push({ line, cells: scanned.cells });
      line += 1 + (raw.match(LINE_END)?.length ?? 0);
      start = scanned.end + (text.startsWith('\r\n', scanned.end) ? 2 : 1);
    }
    rest = text.slice(start);
    return records;
  };
  for await (const chunk of byteText(file)) {
    yield take(rest + chunk, false);
    if (rest.length > 2 * LONGEST_RECORD) requireShort(rest, file, line);
  }
  yield take(rest, true);
}

/** The record that starts at `start`, or nothing if more text is needed to tell. */
function scan(text: string, start: number, delimiter: string, spaced: boolean, last: boolean): Scanned | undefined {
  const firstLineEnd = lineEndFrom(text, start);
  const firstLine = text.slice(start, firstLineEnd);
  if (!spaced && !firstLine.includes('"'))
    return { cells: firstLine.split(delimiter).map((cell) => cell || null), end: firstLineEnd };
  // Bad quoting spoils only its own line: the following ones get their own chance.
  const malformed = { end: firstLineEnd };
  const cells: (string | null)[] = [];
  for (let at = start; ; at++) {
    if (spaced && at > start && text[at] === ' ') at++;
    // One space before an opening quote, and any after a closing one, are padding, as they are to DuckDB.
    const padded = delimiter !== ' ' && text[at] === ' ' && text[at + 1] === '"';
    if (padded || text[at] === '"') {
      const open = padded ? at + 1 : at;
      const close = closingQuote(text, open);
      if (close < 0) return last || text.length - start > LONGEST_RECORD ? malformed : undefined;
      cells.push(text.slice(open + 1, close).replaceAll('""', '"'));
      for (at = close + 1; delimiter !== ' ' && text[at] === ' '; ) at++;
    } else {
      const from = at;
      while (at < text.length && text[at] !== delimiter && text[at] !== '\n' && text[at] !== '\r') at++;
      cells.push(text.slice(from, at) || null);
    }
    if (at >= text.length || text[at] === '\n' || text[at] === '\r') return { cells, end: at };
    if (text[at] !== delimiter) return malformed;
  }
}

function lineEndFrom(text: string, start: number): number {
  LINE_END.lastIndex = start;
  return LINE_END.exec(text)?.index ?? text.length;
}

function closingQuote(text: string, open: number): number {
  let at = text.indexOf('"', open + 1);
  while (at >= 0 && text[at + 1] === '"') at = text.indexOf('"', at + 2);
  return at;
}
