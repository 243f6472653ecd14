import type { Command } from 'commander';
import { parseMoment, requireTable } from '../../lake/history.ts';
import { tableId } from '../../model/table-name.ts';
import { rollBackTable } from '../../runs/rollback.ts';
import { type Context, currentUser, tableArgument } from '../context.ts';
import { toResultSet } from '../formats.ts';

export function addSnapshots(program: Command, context: Context): void {
  program
    .command('snapshots')
    .description("list a table's snapshots, newest first")
    .argument('<table>', 'app.layer.name')
    .action(async (text: string) => {
      const { metadata } = await context.withLake('read', ({ catalog }) => requireTable(catalog, tableArgument(text)));
      const snapshots = metadata.snapshots
        .toReversed()
        .map(({ 'snapshot-id': snapshotId, 'timestamp-ms': instant, summary }) => ({
          snapshotId,
          committedAt: new Date(instant).toISOString(),
          current: snapshotId === metadata['current-snapshot-id'],
          operation: summary.operation,
          rowsAdded: Number(summary['added-records'] ?? 0),
          pipeline: summary['headrace.pipeline'],
          runId: summary['headrace.run-id'],
        }));
      context.show(
        toResultSet(snapshots, ['snapshotId', 'committedAt', 'current', 'operation', 'rowsAdded', 'pipeline', 'runId']),
      );
    });
}

export function addRollback(program: Command, context: Context): void {
  program
    .command('rollback')
    .description('make an earlier snapshot of a table the current one')
    .argument('<table>', 'app.layer.name')
    .option('--to <snapshot|time>', 'where to go back to; the snapshot before the current one when absent')
    .option('--reason <text>', 'for the audit log')
    .action(async (text: string, { to, reason }: { to?: string; reason?: string }) => {
      const name = tableArgument(text);
      const table = tableId(name);
      const moment = to === undefined ? undefined : parseMoment(to);
      const result = await context.withLake('read', (lake) =>
        rollBackTable(lake, name, moment, { who: currentUser(), reason: reason ?? null }),
      );
      context.show(toResultSet([{ table, ...result }], ['table', 'from', 'to']));
      context.terminal.tell(
        result.from === result.to
          ? 'That snapshot is the current one, so nothing changed.'
          : 'The files that this undid will not load again. Pipelines that read the table follow at the next drop or run.',
        'dim',
      );
    });
}
