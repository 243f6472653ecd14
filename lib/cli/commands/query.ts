import type { Command } from 'commander';
import { parseMoment } from '../../lake/history.ts';
import { queryLake } from '../../runs/query.ts';
import type { Context } from '../context.ts';

export function addQuery(program: Command, context: Context): void {
  program
    .command('query')
    .description('answer a SELECT over tables, named app.layer.name, and ops.pipeline_runs')
    .argument('<sql>')
    .option('--as-of <snapshot|time>', 'read the tables as they were')
    .action(async (sql: string, { asOf }: { asOf?: string }) => {
      const moment = asOf === undefined ? undefined : parseMoment(asOf);
      context.terminal.progress('querying');
      context.show(await context.withLake('read', (lake) => queryLake(lake, sql, moment)));
    });
}
