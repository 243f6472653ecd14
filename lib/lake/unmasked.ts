import { tableId } from '../model/table-name.ts';
import type { Plan, TableInput, TableTarget } from '../plan/plan.ts';
import { type Column, isMasked } from '../sql/shape.ts';
import { HeadraceError } from '../support/errors.ts';
import { ancestry, type Snapshot, schemaOf, type TableMetadata } from './iceberg/metadata.ts';

/*
 * `check` proves what today's definitions write. A table also holds what earlier ones wrote, perhaps before anyone had
 * marked the field sensitive. So each snapshot lists the columns that have only ever held masked values, and those that
 * have ever held sensitive ones.
 */

const MASKED_NOTE = 'headrace.masked-columns';
const SENSITIVE_NOTE = 'headrace.sensitive-columns';

/** What a table's columns have held, by their names in small letters. */
interface Past {
  plain: string[];
  sensitive: string[];
}

const NO_PAST: Past = { plain: [], sensitive: [] };

/** The notes for a write's snapshot, and a warning for each column in which it leaves values that no longer belong there. */
export function maskingAfter(
  { id, mode, columns }: TableTarget,
  before: TableMetadata,
): { notes: Record<string, string>; warnings: string[] } {
  const past = mode === 'overwrite' ? NO_PAST : pastOf(before);
  const namesOf = (test: (column: Column) => boolean): string[] =>
    columns.filter(test).map(({ name }) => name.toLowerCase());
  const sensitive = new Set([...past.sensitive, ...namesOf(({ exposures }) => exposures.length > 0)]);
  return {
    notes: {
      [MASKED_NOTE]: namesOf(isMasked)
        .filter((name) => !past.plain.includes(name))
        .join(','),
      [SENSITIVE_NOTE]: [...sensitive].join(','),
    },
    warnings: columns.filter((column) => belies(past, column)).map(({ name }) => stillUnmasked(id, name)),
  };
}

/** The notes for a snapshot that changes no row, which keep the past known once those before it have expired. */
export function maskingSoFar(metadata: TableMetadata): Record<string, string> {
  const past = pastOf(metadata);
  if (past === NO_PAST) return {};
  const names = schemaOf(metadata).fields.map(({ name }) => name.toLowerCase());
  return {
    [MASKED_NOTE]: names.filter((name) => !past.plain.includes(name)).join(','),
    [SENSITIVE_NOTE]: past.sensitive.join(','),
  };
}

/** Every write of Headrace's does, and no other engine's. */
export function notesMasking({ summary }: Snapshot): boolean {
  return MASKED_NOTE in summary;
}

/** Refuses a plan that would pass on a column which is less safe than it takes it to be. */
export function requireMasked(plan: Plan, { table, shape }: TableInput, metadata: TableMetadata): void {
  const [id, past] = [tableId(table), pastOf(metadata)];
  const shown = [...plan.targets, ...plan.steps.flatMap(({ rejects }) => rejects ?? [])];
  const passedOn = [
    ...shown.flatMap((each) => each.shape.columns.flatMap(({ lineage }) => lineage)),
    ...plan.inputs.flatMap((input) =>
      input.kind === 'model' ? input.sources.map((each) => `${each.input}.${each.column}`) : [],
    ),
  ];
  const column = shape.columns.find((each) => belies(past, each) && passedOn.includes(`${id}.${each.name}`));
  if (column) throw new HeadraceError(stillUnmasked(id, column.name));
}

/** The columns whose values nobody may be shown, as of the table's current snapshot. */
export function unsafeAmong(columns: Column[], metadata: TableMetadata): Column[] {
  const past = pastOf(metadata);
  return columns.filter((column) => column.exposures.length > 0 || belies(past, column));
}

function belies({ plain, sensitive }: Past, column: Column): boolean {
  return column.exposures.length === 0 && (isMasked(column) ? plain : sensitive).includes(column.name.toLowerCase());
}

function pastOf(metadata: TableMetadata): Past {
  for (const { summary, 'schema-id': schemaId } of ancestry(metadata, metadata['current-snapshot-id'])) {
    const masked = summary[MASKED_NOTE]?.split(',');
    if (!masked) continue;
    if (summary['total-records'] === '0') break;
    const names = schemaOf(metadata, schemaId).fields.map(({ name }) => name.toLowerCase());
    return {
      plain: names.filter((name) => !masked.includes(name)),
      sensitive: summary[SENSITIVE_NOTE]?.split(',') ?? [],
    };
  }
  return NO_PAST;
}

function stillUnmasked(id: string, column: string): string {
  return `${id}: "${column}" is now defined as safe to publish, but has held unmasked values and may still. Delete the table's folder, on AWS its Glue entry too, and "run" fills it again by today's definitions.`;
}
