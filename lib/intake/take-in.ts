import { type Database, SqlError } from '../sql/duckdb/database.ts';
import { quoteName, quoteText, repeatedText } from '../sql/duckdb/text.ts';
import { BadFileError } from '../support/errors.ts';
import { counted, grouped } from '../support/words.ts';
import { applyChecks } from './checks.ts';
import { openFile } from './open.ts';
import type { LocalFile, Reading, ReadSpec } from './spec.ts';
import { BLANK, storedName, typedRowsSql } from './typing.ts';

export interface Intake {
  read: number;
  rejected: number;
  warnings: string[];
  /** A Parquet file of the rejects, if there are any. */
  rejectsPath?: string;
  /** Why so many rejects mean that nothing may be loaded, if they do. */
  refusal?: string;
}

export interface IntakeRequest {
  file: LocalFile;
  spec: ReadSpec;
  /** The view to make of the accepted rows. */
  relation: string;
  deliveryId: string;
  runId: string;
}

/** Reads a file into a view of typed rows that passed their checks, and sets the others aside. */
export async function takeIn(
  database: Database,
  { file, spec, relation, deliveryId, runId }: IntakeRequest,
): Promise<Intake> {
  const table = quoteName(`${relation} as read`);
  const reading = await store(database, table, await openFile(database, file, spec), file, spec);
  const line = typeof reading.line === 'number' ? `stored.rowid + ${reading.line}` : 'stored._line';
  const accepted = quoteName(relation);
  await database.run(`CREATE VIEW ${accepted} AS
    SELECT ${spec.fields.map(({ name }, index) => `${storedName(index)} AS ${quoteName(name)}`).join(', ')},
      ${repeatedText(deliveryId)} AS _delivery_id, ${repeatedText(file.name)} AS _source_file, ${line} AS _line, stored.rowid + 1 AS _record
    FROM ${table} AS stored WHERE _reason IS NULL`);
  const warnings = [
    ...reading.warnings,
    ...(await applyChecks(database, { fileName: file.name, table, accepted }, spec)),
  ];

  const rejects = `${table} AS stored WHERE _reason <> ${quoteText(BLANK)}`;
  const rejected = await database.count(rejects);
  const read = rejected + (await database.count(accepted));
  if (rejected === 0) return { read, rejected, warnings };

  const rejectsPath = `${file.path}.rejects`;
  // A stray delimiter can shift a sensitive value into any field, so such a source keeps no values.
  const value = spec.fields.some(({ sensitive }) => sensitive) ? 'CAST(NULL AS VARCHAR)' : '_value';
  await database.run(`COPY (
    SELECT ${quoteText(file.name)} AS file, ${line} AS line, _field AS field, _reason AS reason, ${value} AS value,
      ${quoteText(runId)} AS run_id, ${quoteText(deliveryId)} AS delivery_id, rowid + 1 AS record
    FROM ${rejects}) TO ${quoteText(rejectsPath)} (FORMAT parquet)`);
  const excess = excessOf(read, rejected, spec.maxRejected);
  if (!excess) return { read, rejected, warnings, rejectsPath };
  const first = await database.row<{ line: bigint; field: string | null; reason: string }>(
    `SELECT ${line} AS line, _field AS field, _reason AS reason FROM ${rejects} LIMIT 1`,
  );
  const refusal = `${file.name}: ${excess}, so nothing was loaded. The first is line ${first.line}${first.field ? `, ${first.field}` : ''}: ${first.reason}`;
  return { read, rejected, warnings, rejectsPath, refusal };
}

/** Stores the typed rows, and answers with the reading that worked. */
async function store(
  database: Database,
  table: string,
  reading: Reading,
  file: LocalFile,
  spec: ReadSpec,
): Promise<Reading> {
  const { fallback } = reading;
  try {
    const rowCount = await database.store(table, typedRowsSql(reading, spec.fields));
    if (!fallback || !(await fallback.neededFor(rowCount))) return reading;
  } catch (error) {
    if (!(error instanceof SqlError) || error.isEnvironmental) throw error;
    // DuckDB's own message would quote the row.
    if (!fallback)
      throw new BadFileError(`${file.name} is damaged and cannot be read (${error.category}). Send it again.`);
  }
  return store(database, table, await fallback.reading(), file, spec);
}

function excessOf(read: number, rejected: number, limit: ReadSpec['maxRejected']): string | undefined {
  if (rejected === read) return `every row (${grouped(read)}) was rejected`;
  if (limit === undefined) return undefined;
  if (limit === 0) return `${grouped(rejected)} of ${counted(read, 'row')} were rejected, and none may be`;
  const tooMany = typeof limit === 'number' ? rejected > limit : rejected * 100 > Number.parseFloat(limit) * read;
  return tooMany
    ? `${grouped(rejected)} of ${counted(read, 'row')} were rejected, more than maxRejected (${limit})`
    : undefined;
}
