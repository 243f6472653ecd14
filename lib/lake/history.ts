import { type TableName, tableId } from '../model/table-name.ts';
import { HeadraceError, UsageError } from '../support/errors.ts';
import { sortable } from '../support/ids.ts';
import { untilWon } from '../support/retry.ts';
import { unknown } from '../support/words.ts';
import type { Catalog, Table } from './adapters.ts';
import {
  currentSnapshot,
  nextVersion,
  type Snapshot,
  snapshotAt,
  snapshotOf,
  withCurrent,
} from './iceberg/metadata.ts';
import type { InputVersion } from './receipts.ts';

export async function requireTable(catalog: Catalog, name: TableName): Promise<Table> {
  const table = await catalog.load(name);
  if (table) return table;
  const known = (await catalog.list()).filter(({ layer }) => layer !== 'restricted').map(tableId);
  throw new HeadraceError(`${unknown('table', tableId(name), known)} A table exists once a run has written it.`);
}

/** A table's state as an input. A rollback goes to an older snapshot but makes a newer state, which readers must follow. */
export function versionOf({ metadata }: Table): InputVersion | undefined {
  const id = currentSnapshot(metadata)?.['snapshot-id'];
  const since = metadata['snapshot-log'].at(-1)?.['timestamp-ms'] ?? 0;
  return id === undefined
    ? undefined
    : { of: metadata['table-uuid'], id, order: `${sortable(metadata['last-sequence-number'])}-${sortable(since)}` };
}

/** A moment in tables' history, as the user names it. */
export type Moment = { snapshotId: string } | { instant: number };

export function parseMoment(text: string): Moment {
  if (/^-?\d+$/.test(text)) return { snapshotId: text };
  const [, day, clock = '00:00', zone = 'Z'] =
    /^(\d{4}-\d\d-\d\d)(?:[T ]([\d:.]+) ?(Z|[+-]\d\d:\d\d)?)?$/.exec(text) ?? [];
  const instant = Date.parse(`${day}T${clock}${zone}`);
  // Date.parse takes 30 February for a day in March.
  if (!day || Number.isNaN(instant) || !new Date(day).toISOString().startsWith(day))
    throw new UsageError(`"${text}" is neither a snapshot id nor a time such as 2026-03-25T14:30:00Z.`);
  return { instant };
}

export function snapshotFor({ name, metadata }: Table, moment: Moment): Snapshot {
  const snapshot = 'instant' in moment ? snapshotAt(metadata, moment.instant) : snapshotOf(metadata, moment.snapshotId);
  if (snapshot) return snapshot;
  const wanted = 'instant' in moment ? `as of ${new Date(moment.instant).toISOString()}` : moment.snapshotId;
  throw new HeadraceError(
    `${tableId(name)} has no snapshot ${wanted}. "headrace snapshots ${tableId(name)}" lists those that it has.`,
  );
}

/** Makes an earlier snapshot current: the one at `moment`, or the one before. Receipts stay, so nothing undone loads again. */
export async function rollBack(
  catalog: Catalog,
  name: TableName,
  moment?: Moment,
): Promise<{ from?: string; to: string }> {
  const seen = await requireTable(catalog, name);
  const from = currentSnapshot(seen.metadata);
  const snapshot = moment ? snapshotFor(seen, moment) : snapshotOf(seen.metadata, from?.['parent-snapshot-id']);
  if (!snapshot) throw new HeadraceError(`${tableId(name)} has no earlier snapshot to go back to.`);
  const result = { from: from?.['snapshot-id'], to: snapshot['snapshot-id'] };
  if (result.from === result.to) return result;
  return untilWon(`The rollback of ${tableId(name)}`, async () => {
    const table = await requireTable(catalog, name);
    if (table.metadata['current-snapshot-id'] !== seen.metadata['current-snapshot-id']) {
      throw new HeadraceError(
        `A run wrote to ${tableId(name)} just now, and a rollback would undo that too. Look at its snapshots and try again.`,
      );
    }
    return (await catalog.commit(name, table, withCurrent(nextVersion(table.metadata, table.metadataUri), result.to)))
      ? result
      : undefined;
  });
}
