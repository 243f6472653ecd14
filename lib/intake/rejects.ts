import { toText } from '../sql/duckdb/convert.ts';
import type { Database } from '../sql/duckdb/database.ts';
import { nullOf, quoteText } from '../sql/duckdb/text.ts';
import { counted, grouped } from '../support/words.ts';
import type { Field, LocalFile, ReadSpec, StoredRows } from './spec.ts';
import { BLANK, storedName } from './values/typing.ts';

export interface Rejects {
  read: number;
  rejected: number;
  /** In a replay, more than were read: those that had loaded are among them. */
  accepted: number;
  /** In a replay, with those that had loaded. */
  allRejected: number;
  /** A Parquet file of the rejects, if there are any. */
  rejectsPath?: string;
  /** Why so many rejects mean that nothing may be loaded, if they do. */
  refusal?: string;
  /** In a replay: the first row that had loaded and is now rejected, with its reason. */
  lapsed?: string;
}

interface Occasion {
  file: LocalFile;
  spec: ReadSpec;
  deliveryId: string;
  runId: string;
  /** The fields by which a row is found at its source. */
  keys?: string[];
}

/** How many rows were not rejected, and of those how many have not loaded before. */
export interface Accepted {
  accepted: number;
  fresh: number;
}

export async function countAccepted(database: Database, rows: StoredRows): Promise<Accepted> {
  const fit = `${rows.table} AS stored WHERE _reason IS NULL`;
  const accepted = await database.count(fit);
  return {
    accepted,
    fresh: rows.isWanted ? await database.count(`${fit} AND ${rows.isWanted(rows.record)}`) : accepted,
  };
}

/** `rows` need hold only the rejected ones. */
export async function setAside(
  database: Database,
  rows: StoredRows,
  { accepted, fresh }: Accepted,
  { file, spec, deliveryId, runId, keys = [] }: Occasion,
): Promise<Rejects> {
  const faulty = `${rows.table} AS stored WHERE _reason <> ${quoteText(BLANK)}`;
  const allRejected = await database.count(faulty);
  const isWanted = rows.isWanted?.(rows.record);
  const rejects = isWanted ? `${faulty} AND ${isWanted}` : faulty;
  const rejected = isWanted ? await database.count(rejects) : allRejected;
  const firstOf = async (some: string): Promise<string> => {
    const first = await database.row<{ file: string; line: bigint; field: string | null; reason: string }>(
      `SELECT ${rows.file} AS file, ${rows.line} AS line, _field AS field, _reason AS reason FROM ${some} ORDER BY ${rows.record} LIMIT 1`,
    );
    return `${first.file === file.name ? '' : `${first.file}, `}line ${first.line}${first.field ? `, ${first.field}` : ''}: ${first.reason}`;
  };
  const lapsed = rejected < allRejected ? await firstOf(`${faulty} AND NOT ${isWanted}`) : undefined;
  const counts = { read: fresh + rejected, rejected, accepted, allRejected, lapsed };
  if (rejected === 0) return counts;

  const rejectsPath = `${file.path}.rejects`;
  // A stray delimiter can shift a sensitive value into any field, so such a source keeps no values.
  const value = spec.fields.some(({ sensitive }) => sensitive) ? nullOf('string') : '_value';
  await database.run(`COPY (
    SELECT CAST(${rows.file} AS VARCHAR) AS file, ${rows.line} AS line, _field AS field, _reason AS reason, ${value} AS value,
      ${quoteText(runId)} AS run_id, ${quoteText(deliveryId)} AS delivery_id, ${rows.record} AS record, ${rows.key} AS key,
      ${keysSql(spec.fields, keys)} AS keys
    FROM ${rejects}) TO ${quoteText(rejectsPath)} (FORMAT parquet)`);
  const excess = excessOf(accepted + allRejected, allRejected, spec);
  const refusal = excess && `${file.name}: ${excess}, so nothing was loaded. The first is ${await firstOf(faulty)}`;
  return { ...counts, rejectsPath, refusal };
}

/** A JSON object of those that are not sensitive. One that could not be read is given as it came. */
function keysSql(fields: Field[], keys: string[]): string {
  const members = fields.flatMap(({ name, type, sensitive }, index) => {
    const text = `coalesce(CASE WHEN _field = ${quoteText(name)} THEN _value END, ${toText(storedName(index), type)})`;
    return keys.includes(name) && !sensitive ? `${quoteText(name)}, ${text}` : [];
  });
  return members.length ? `CAST(json_object(${members.join(', ')}) AS VARCHAR)` : nullOf('string');
}

/** SQL that is true where `excessOf` finds one, by which an engine can stop early. */
export function excessSql(read: string, rejected: string, limit: ReadSpec['maxRejected']): string {
  const tooMany =
    typeof limit === 'string'
      ? `${rejected} * 100 > ${Number.parseFloat(limit)} * ${read}`
      : `${rejected} > ${limit ?? read}`;
  return `${rejected} > 0 AND (${rejected} = ${read} OR ${tooMany})`;
}

function excessOf(
  read: number,
  rejected: number,
  { maxRejected: limit, mayAllFail = 0 }: ReadSpec,
): string | undefined {
  if (rejected === read && read > mayAllFail) return `every row (${grouped(read)}) was rejected`;
  if (limit === undefined) return undefined;
  if (limit === 0) return `${grouped(rejected)} of ${counted(read, 'row')} were rejected, and none may be`;
  const tooMany = typeof limit === 'number' ? rejected > limit : rejected * 100 > Number.parseFloat(limit) * read;
  return tooMany
    ? `${grouped(rejected)} of ${counted(read, 'row')} were rejected, more than maxRejected (${limit})`
    : undefined;
}
