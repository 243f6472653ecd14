import { type Command, Option } from 'commander';
import type { Project } from '../../plan/compile.ts';
import type { Plan } from '../../plan/plan.ts';
import { UsageError } from '../../support/errors.ts';
import { unknown } from '../../support/words.ts';
import { type Context, planNamed } from '../context.ts';
import { runAndReport } from '../run-report.ts';

export function engineOption(description: string): Option {
  return new Option('--engine <name>', description).choices(['duckdb']).default('duckdb');
}

export function addRun(program: Command, context: Context): void {
  program
    .command('run')
    .description('run a pipeline, and whatever is behind its inputs')
    .argument('[name]', 'a pipeline, as name or app.name')
    .option('--tags <a,b>', 'run the pipelines that have all these tags')
    .addOption(engineOption('the engine to run on'))
    .action(async (name: string | undefined, { tags }: { tags?: string }) => {
      if (name !== undefined && tags !== undefined) throw new UsageError('Give a name or --tags, not both.');
      const project = await context.project();
      const named =
        name !== undefined ? [planNamed(project, name)] : tags !== undefined ? tagged(project, tags.split(',')) : [];
      const outcomes = await runAndReport(context, project, (runner) => runner.run(named));
      if (outcomes.length === 0) context.terminal.tell('Nothing is behind its inputs.');
    });
}

function tagged({ plans }: Project, tags: string[]): Plan[] {
  const known = plans.flatMap((plan) => plan.tags);
  const stranger = tags.find((tag) => !known.includes(tag));
  if (stranger !== undefined) throw new UsageError(unknown('tag', stranger, known));
  const chosen = plans.filter((plan) => tags.every((tag) => plan.tags.includes(tag)));
  if (chosen.length === 0) throw new UsageError(`No pipeline has all of the tags ${tags.join(', ')}.`);
  return chosen;
}
