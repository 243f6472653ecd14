import type { TableTarget } from '../plan/plan.ts';
import { type Column, isMasked } from '../sql/shape.ts';
import { HeadraceError } from '../support/errors.ts';
import { named } from '../support/words.ts';
import { currentSnapshot, type SchemaField, schemaOf, snapshotOf, type TableMetadata } from './iceberg/metadata.ts';

/*
 * `check` proves what today's definitions write. A table also holds what earlier ones wrote, perhaps before anyone had
 * marked the field sensitive. So each snapshot lists the columns that have never held anything but masked values.
 */

const MASKED_NOTE = 'headrace.masked-columns';

/** The note for a write's snapshot, and a warning for each masked column in which it leaves unmasked values. */
export function maskingAfter(
  { id, mode, maskedColumns }: TableTarget,
  before: TableMetadata,
): { note: Record<string, string>; warnings: string[] } {
  const plain = mode === 'overwrite' ? [] : plainColumns(before);
  return {
    note: { [MASKED_NOTE]: maskedColumns.filter((name) => !named(plain, name)).join(',') },
    warnings: maskedColumns.filter((name) => named(plain, name)).map((name) => stillUnmasked(id, name)),
  };
}

export function requireMasked(tableId: string, metadata: TableMetadata, columns: Column[]): void {
  const plain = plainColumns(metadata);
  const column = columns.find((each) => isMasked(each) && named(plain, each.name));
  if (column) throw new HeadraceError(stillUnmasked(tableId, column.name));
}

function plainColumns(metadata: TableMetadata): SchemaField[] {
  let snapshot = currentSnapshot(metadata);
  while (snapshot && !(MASKED_NOTE in snapshot.summary))
    snapshot = snapshotOf(metadata, snapshot['parent-snapshot-id']);
  if (!snapshot || snapshot.summary['total-records'] === '0') return [];
  const masked = snapshot.summary[MASKED_NOTE]?.toLowerCase().split(',') ?? [];
  return schemaOf(metadata, snapshot['schema-id']).fields.filter(({ name }) => !masked.includes(name.toLowerCase()));
}

function stillUnmasked(tableId: string, column: string): string {
  return `${tableId}: "${column}" is masked now, but the table still holds unmasked values from before. Write to a new table, which loads every landed file again under the mask, and delete this one's folder.`;
}
