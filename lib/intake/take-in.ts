import type { Database } from '../sql/duckdb/database.ts';
import { quoteName, quoteText, repeatedText } from '../sql/duckdb/text.ts';
import { groupBy } from '../support/collections.ts';
import { certain } from '../support/errors.ts';
import { applyChecks } from './checks.ts';
import { rowKey } from './corrections.ts';
import { type Drift, judgeDrift } from './drift.ts';
import { partsOf } from './open.ts';
import { type ToParquet, withOrcConverted } from './orc.ts';
import { countAccepted, type Rejects, setAside } from './rejects.ts';
import type { Detected, LocalFile, ReadSpec, StoredRows } from './spec.ts';
import { type StoredPart, storePart } from './store.ts';
import { storedName } from './values/typing.ts';

/** What a run records of how a delivery was read. */
export interface Findings {
  /** One for each way in which its files were read, with the first such file. */
  detected: (Detected & { file: string })[];
  drift?: Drift;
}

export interface Intake extends Rejects, Findings {
  warnings: string[];
}

export interface IntakeRequest {
  /** The delivery, on disk unless it has `parts`. Its path is also where the rejects go. */
  file: LocalFile;
  parts?: LocalFile[];
  spec: ReadSpec;
  /** The view to make of the accepted rows. */
  relation: string;
  deliveryId: string;
  runId: string;
  /** Stored files of corrections, oldest first. */
  corrections?: string[];
  /** In a replay: a query for the keys of the rows that have not loaded. The others count as neither read nor rejected. */
  wanted?: string;
  toParquet?: ToParquet;
  /** The fields by which a row is found at its source. */
  keys?: string[];
}

const MOST_WARNINGS = 20;

/** Reads a delivery into a view of typed rows that passed their checks, and sets the others aside. */
export async function takeIn(database: Database, request: IntakeRequest): Promise<Intake> {
  const { spec, relation, deliveryId } = request;
  const { rows, parts } = await storeParts(database, request);
  const accepted = quoteName(relation);
  await database.run(`CREATE VIEW ${accepted} AS
    SELECT ${spec.fields.map(({ name }, index) => `${storedName(index)} AS ${quoteName(name)}`).join(', ')},
      ${repeatedText(deliveryId)} AS _delivery_id, ${rows.file} AS _source_file, ${rows.line} AS _line, ${rows.record} AS _record
    FROM ${rows.table} AS stored WHERE _reason IS NULL;
    CREATE VIEW ${keysOf(relation)} AS SELECT ${rows.key} AS key, ${rows.record} AS _record FROM ${rows.table} AS stored`);

  const warnings = [...warningsOf(request.file.name, parts), ...(await applyChecks(database, rows, accepted, spec))];
  const rejects = await setAside(database, rows, await countAccepted(database, rows), request);
  return { ...rejects, ...findingsOf(parts), warnings };
}

export function warningsOf(deliveryName: string, parts: Finding[]): string[] {
  const noted = parts.flatMap(({ warnings }) => warnings);
  const hidden = noted.splice(MOST_WARNINGS).length;
  return hidden ? [...noted, `${deliveryName}: its other files gave ${hidden} more warnings.`] : noted;
}

/** The view of the `key` and `_record` of every row read into a relation. */
export function keysOf(relation: string): string {
  return quoteName(`${relation} keys`);
}

type Part = StoredPart & { name: string };

/** What was found in one of a delivery's files. */
export type Finding = Omit<Part, 'line' | 'item'>;

async function storeParts(database: Database, request: IntakeRequest): Promise<{ rows: StoredRows; parts: Part[] }> {
  const { file, spec, relation, corrections = [], wanted } = request;
  const [table, all] = [quoteName(`${relation} as read`), quoteName(`${relation} as gathered`)];
  const parts: Part[] = [];
  const gather = ({ name, line, item }: Part): Promise<void> =>
    database.run(`${parts.length === 1 ? `CREATE TABLE ${all} AS` : `INSERT INTO ${all}`}
      SELECT COLUMNS('^_typed'), _reason, _field, _value, ${quoteText(name)} AS _file, ${line} AS _line, ${item} AS _item FROM ${table} AS stored`);

  for await (const part of withOrcConverted(partsOf(request.parts ?? [file], spec), request.toParquet)) {
    const last = parts.at(-1);
    if (last) await gather(last);
    const stored = await storePart(database, { part, spec, table, corrections });
    if (stored.drift) stored.warnings.push(...judgeDrift(part.name, stored.drift, spec));
    parts.push({ ...stored, name: part.name });
  }

  const last = certain(parts.at(-1), 'a file of the delivery');
  if (parts.length > 1) await gather(last);
  const place =
    parts.length > 1
      ? { table: all, file: 'stored._file', line: 'stored._line', item: 'stored._item' }
      : { table, file: repeatedText(last.name), line: last.line, item: last.item };
  const key = rowKey(place.file, place.line, place.item);
  const isWanted = (record: string): string =>
    `${record} IN (SELECT _record FROM ${keysOf(relation)} WHERE key IN (${wanted}))`;
  return { parts, rows: { ...place, key, record: 'stored.rowid + 1', isWanted: wanted ? isWanted : undefined } };
}

export function findingsOf(parts: Finding[]): Findings {
  const ways = groupBy(parts, ({ detected }) => JSON.stringify(detected));
  const all = (side: keyof Drift): string[] => [...new Set(parts.flatMap(({ drift }) => drift?.[side] ?? []))];
  return {
    detected: [...ways.values()].flatMap(([first]) => (first ? { file: first.name, ...first.detected } : [])),
    drift: parts.some(({ drift }) => drift) ? { added: all('added'), missing: all('missing') } : undefined,
  };
}
