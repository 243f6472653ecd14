import type { Database } from '../sql/duckdb/database.ts';
import { quoteText, quoteTexts } from '../sql/duckdb/text.ts';
import { elementOf } from '../sql/types.ts';
import type { JsonRecord } from './json-records.ts';
import { matchColumns } from './match-columns.ts';
import type { Cell, LocalFile, Reading, ReadSpec } from './spec.ts';
import { LONGEST_RECORD, requireShort, requireUtf8, writeBeside } from './text-file.ts';

const STRING_NUMBER_OR_BREAK = /"[^"\\]*(?:\\.[^"\\]*)*"|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?|[\r\n\t]/g;

export async function readJson(
  database: Database,
  file: LocalFile,
  records: AsyncIterable<JsonRecord[]>,
  { fields }: ReadSpec,
): Promise<Reading> {
  const path = await writeBeside(file, numbered(file, records));
  const objects = `(
    SELECT line, CASE WHEN starts_with(text, '{') AND json_valid(text) THEN text END AS object
    FROM read_csv(${quoteText(path)}, columns = {line: 'BIGINT', text: 'VARCHAR'}, header = false, auto_detect = false,
      delim = '\t', quote = '', escape = '', max_line_size = ${3 * LONGEST_RECORD}, buffer_size = ${4 * LONGEST_RECORD}, hive_partitioning = false))`;
  const found = await database.rows<{ key: string }>(
    `SELECT DISTINCT unnest(json_keys(object)) AS key FROM ${objects} ORDER BY key`,
  );
  const keys = found.map(({ key }) => key);
  const { columns, warnings } = keys.length
    ? matchColumns(file.name, keys, fields)
    : { columns: new Map<string, number>(), warnings: [] };
  const pointers = [...columns.values()].map((index) => `/${keys[index]?.replaceAll('~', '~0').replaceAll('/', '~1')}`);
  const cells = new Map<string, Cell>();
  for (const [index, name] of [...columns.keys()].entries()) {
    const value = `members[${index + 1}]`;
    const isList = fields.some((field) => field.name === name && elementOf(field.type));
    cells.set(name, {
      sql: `(${value} ->> '$')`,
      type: 'string',
      unfit: isList ? undefined : `left(${value}, 1) IN ('{', '[')`,
    });
  }
  return {
    from: `(SELECT line, json_keys(object) AS keys, json_extract(object, ${quoteTexts(pointers.length ? pointers : ['/'])}) AS members FROM ${objects})`,
    cells,
    line: 'line',
    malformed: `CASE
      WHEN keys IS NULL THEN 'The row is not a valid JSON object.'
      WHEN len(keys) <> list_unique(keys) THEN 'The object has the same key twice. Keep one.' END`,
    warnings,
  };
}

/** One value a line, behind its line number, with numbers in quotes: DuckDB's JSON parser would make them doubles. */
async function* numbered(file: LocalFile, batches: AsyncIterable<JsonRecord[]>): AsyncGenerator<string> {
  const rewritten = ({ line, text }: JsonRecord): string => {
    requireShort(text, file, line);
    requireUtf8(text, file, line);
    const exact = text.replace(STRING_NUMBER_OR_BREAK, (token) =>
      token[0] === '"' ? token : token < ' ' ? ' ' : `"${token}"`,
    );
    return `${line}\t${/[\r\n\t]/.test(exact) ? '' : exact.trimStart()}\n`;
  };
  for await (const records of batches) yield records.map(rewritten).join('');
}
