import type { Lake } from '../lake/adapters.ts';
import { type Moment, requireTable, rollBack } from '../lake/history.ts';
import { snapshotOf } from '../lake/iceberg/metadata.ts';
import { type TableName, tableId } from '../model/table-name.ts';
import { audit } from './audit.ts';
import { Ledger } from './ledger.ts';

/** Rolls a table back, on the record, and keeps the undone deliveries out of any table that its pipelines fill later. */
export async function rollBackTable(
  lake: Lake,
  name: TableName,
  moment: Moment | undefined,
  asker: { who: string; reason: string | null },
): Promise<{ from?: string; to: string }> {
  const moved = await rollBack(lake.catalog, name, moment);
  if (moved.from === moved.to) return moved;
  const table = tableId(name);
  await audit(lake, { ...asker, action: 'rollback', subjects: [table, moved.to] });

  const { metadata } = await requireTable(lake.catalog, name);
  const ancestry = (id?: string): string[] => {
    const ids: string[] = [];
    for (let each = snapshotOf(metadata, id); each; each = snapshotOf(metadata, each['parent-snapshot-id']))
      ids.push(each['snapshot-id']);
    return ids;
  };
  const [before, after] = [new Set(ancestry(moved.from)), new Set(ancestry(moved.to))];
  const ledger = new Ledger(lake.store);
  for (const { 'snapshot-id': id, summary } of metadata.snapshots) {
    const { 'headrace.pipeline': pipeline, 'headrace.delivery-id': deliveryId } = summary;
    if (!pipeline || !deliveryId || before.has(id) === after.has(id)) continue;
    const withdrawal = { pipeline, targets: [table] };
    await (after.has(id) ? ledger.restore(deliveryId, withdrawal) : ledger.withdraw(deliveryId, withdrawal));
  }
  return moved;
}
