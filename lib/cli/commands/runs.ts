import { existsSync } from 'node:fs';
import { type Command, Option } from 'commander';
import type { Lake } from '../../lake/adapters.ts';
import { compileProject } from '../../plan/compile.ts';
import { readRejects, withoutSensitive } from '../../runs/quarantine.ts';
import { RUN_STATUSES, type RunRecord, RunRecords, type RunStatus } from '../../runs/record.ts';
import { UsageError } from '../../support/errors.ts';
import { type Context, positiveInteger } from '../context.ts';
import { asTable, toResultSet } from '../formats.ts';
import { describeRun, runsResult } from '../run-report.ts';
import { printable } from '../terminal.ts';

/** How much a table on the terminal shows unless asked for more. JSON and CSV have it all. */
const SCREENFUL = 50;

interface Selection {
  run?: string;
  pipeline?: string;
  status?: RunStatus;
  limit?: number;
}

export function addRuns(program: Command, context: Context): void {
  selecting(program.command('runs').description('list pipeline runs, newest first, or show one'))
    .argument('[run-id]')
    .addOption(new Option('--status <status>', 'only runs that ended so').choices(RUN_STATUSES))
    .action(async (run: string | undefined, selection: Selection) => {
      const runs = await limited(context, selection, async (lake, limit) => {
        const found: RunRecord[] = [];
        for await (const each of selected(lake, { ...selection, run })) if (found.push(each) >= limit) break;
        return found;
      });
      if (run !== undefined && runs[0] && context.options.format === 'table') showRun(runs[0], context);
      else context.show(runsResult(runs), runs);
    });
}

export function addRejects(program: Command, context: Context): void {
  selecting(program.command('rejects').description('list quarantined rows, those of the newest run first'))
    .option('--run <run-id>', 'only those of one run')
    .action(async (selection: Selection) => {
      const stored = await limited(context, selection, (lake, limit) =>
        readRejects(lake, selected(lake, selection), limit),
      );
      const { pipelines } = context.options;
      const mayReveal = stored.some(({ value }) => value !== null) && existsSync(pipelines);
      const rejects = mayReveal ? withoutSensitive(stored, (await compileProject(pipelines)).plans) : stored;
      const values = context.options.format === 'csv' || rejects.some(({ value }) => value !== null) ? ['value'] : [];
      context.show(toResultSet(rejects, ['file', 'line', 'field', ...values, 'reason']), rejects);
    });
}

function selecting(command: Command): Command {
  return command
    .option('--pipeline <name>', 'only those of one pipeline')
    .option('--limit <count>', 'at most this many', positiveInteger);
}

async function* selected(lake: Lake, { run: runId, pipeline, status }: Selection): AsyncGenerator<RunRecord> {
  for await (const run of new RunRecords(lake).newestFirst()) {
    const ofPipeline = pipeline === undefined || [run.pipeline, `${run.app}.${run.pipeline}`].includes(pipeline);
    if (ofPipeline && run.runId === (runId ?? run.runId) && run.status === (status ?? run.status)) yield run;
    if (run.runId === runId) return;
  }
  if (runId !== undefined) throw new UsageError(`There is no run ${runId}. "headrace runs" lists them.`);
}

async function limited<T>(
  context: Context,
  { limit }: Selection,
  read: (lake: Lake, limit: number) => Promise<T[]>,
): Promise<T[]> {
  const cutToScreen = limit === undefined && context.options.format === 'table';
  const items = await context.withLake('read', (lake) =>
    read(lake, cutToScreen ? SCREENFUL + 1 : (limit ?? Number.POSITIVE_INFINITY)),
  );
  if (!cutToScreen || items.length <= SCREENFUL) return items;
  context.terminal.tell(`Showing the first ${SCREENFUL}. For more, use --limit or --format csv.`, 'dim');
  return items.slice(0, SCREENFUL);
}

function showRun(run: RunRecord, { terminal }: Context): void {
  const facts = [
    `Run ${run.runId}, started ${run.startedAt} by ${run.trigger} on ${run.engine}, definition ${run.definitionHash}`,
  ];
  const sections = [
    describeRun(run, terminal),
    printable(
      [...facts, ...run.warnings.map((warning) => `Warning: ${warning}`), ...(run.error ? [run.error] : [])].join('\n'),
    ),
    run.inputs.length > 0 && asTable(toResultSet(run.inputs, ['name', 'version', 'read', 'rejected']), terminal),
    run.steps.length > 0 && asTable(toResultSet(run.steps, ['step', 'dataset', 'rowsIn', 'rowsOut']), terminal),
  ];
  terminal.print(sections.filter(Boolean).join('\n\n'));
}
