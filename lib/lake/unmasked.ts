import type { Column } from '../sql/shape.ts';
import { HeadraceError } from '../support/errors.ts';
import { sameName } from '../support/words.ts';
import { currentSnapshot, snapshotOf, type TableMetadata } from './iceberg/metadata.ts';

/*
 * `check` proves what today's definitions write. A table also holds what earlier ones wrote, so each snapshot lists the
 * columns that have taken unmasked sensitive values, and a reader that takes one of them for masked is refused.
 */

export const UNMASKED_NOTE = 'headrace.unmasked-columns';

export function unmaskedColumns(metadata: TableMetadata): string[] {
  let snapshot = currentSnapshot(metadata);
  while (snapshot && !(UNMASKED_NOTE in snapshot.summary))
    snapshot = snapshotOf(metadata, snapshot['parent-snapshot-id']);
  return snapshot?.summary[UNMASKED_NOTE]?.split(',').filter(Boolean) ?? [];
}

export function unmaskedNote(kept: string[], written: Column[]): string {
  const exposed = written.filter(({ exposures }) => exposures.length > 0).map(({ name }) => name);
  return [...new Set([...kept, ...exposed])].join(',');
}

export function requireMasked(tableId: string, metadata: TableMetadata, columns: Column[]): void {
  const unmasked = unmaskedColumns(metadata);
  const column = columns.find(
    ({ name, masked, exposures }) => masked && exposures.length === 0 && unmasked.some((each) => sameName(each, name)),
  );
  if (column) {
    throw new HeadraceError(
      `${tableId}: "${column.name}" is masked now, but the table still holds unmasked values from before. Write to a new table, which loads every landed file again under the mask.`,
    );
  }
}
