import type { Command } from 'commander';
import { describeProblems } from '../../model/problems.ts';
import { compileProject } from '../../plan/compile.ts';
import { runsModels } from '../../plan/features/model-input.ts';
import type { Plan } from '../../plan/plan.ts';
import { objectionTo } from '../../plan/portability.ts';
import { needOfSpark } from '../../plan/spark-formats.ts';
import { counted } from '../../support/words.ts';
import { compileTests } from '../../testing/compile.ts';
import type { Context } from '../context.ts';
import { toResultSet } from '../formats.ts';
import { printable } from '../terminal.ts';

export function addCheck(program: Command, context: Context): void {
  program
    .command('check')
    .description('compile every definition and report all mistakes')
    .action(async () => {
      const { terminal, options } = context;
      const project = await compileProject(options.pipelines, options.env);
      const { warnings, plans, jobs, sources, tables } = project;
      const { tests, problems } = await compileTests(project);
      if (warnings.length) terminal.tell(describeProblems(warnings), 'yellow');
      if (problems.length === 0)
        for (const note of plans.flatMap(confinement)) terminal.tell(printable(note), 'yellow');
      const contents = [
        counted(sources.length, 'source'),
        counted(plans.length, 'pipeline'),
        counted(tables.length, 'table'),
        ...(jobs.length ? [counted(jobs.length, 'job')] : []),
        ...(tests.length ? [counted(tests.length, 'test')] : []),
      ];
      if (options.format !== 'table') context.show(toResultSet(problems, ['file', 'line', 'message']));
      else if (problems.length) terminal.print(printable(describeProblems(problems)));
      else terminal.print(`${terminal.styled('green', '✓')} No mistakes in ${contents.join(', ')}.`);
      if (problems.length === 0) return;
      terminal.tell(`\n✗ ${counted(problems.length, 'mistake')}.`, 'red');
      context.exitCode = 1;
    });
}

/** Says that a pipeline will not leave Lambda however its data grows, unless its definition says so already or a model leaves no choice. */
function confinement(plan: Plan): string[] {
  const objection = plan.engine === undefined && !runsModels(plan) && objectionTo('spark', plan);
  if (!objection || !objectionTo('athena', plan)) return [];
  if (needOfSpark(plan)) return [`${plan.id} is computed by DuckDB, whatever its size. ${objection}`];
  return [`${plan.id} can run only on DuckDB, whatever its size. ${objection} If that is fine, set "engine: duckdb".`];
}
