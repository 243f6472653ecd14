import { statSync } from 'node:fs';
import { basename } from 'node:path';
import type { Command } from 'commander';
import { isInside } from '../../model/basics.ts';
import type { Project } from '../../plan/compile.ts';
import { matches, sourcesOf } from '../../runs/dispatch.ts';
import type { Dropped } from '../../runs/runner.ts';
import { UsageError } from '../../support/errors.ts';
import { listOf, unknown } from '../../support/words.ts';
import type { Context } from '../context.ts';
import { runAndReport } from '../run-report.ts';

export function addDrop(program: Command, context: Context): void {
  program
    .command('drop')
    .description('land files, run what they trigger and wait')
    .argument('<files...>')
    .requiredOption('--to <app/path>', 'where they land; a trailing / keeps their names')
    .action(async (paths: string[], { to }: { to: string }) => {
      const files = destinations(paths, to);
      const project = await context.project();
      const [app = ''] = to.split('/');
      if (!project.apps.includes(app))
        throw new UsageError(`${unknown('application', app, project.apps)} --to starts with the application.`);
      await runAndReport(context, project, (runner) => runner.drop(files));
      for (const { key } of files) explainIfIdle(key, app, project, context);
    });
}

function destinations(paths: string[], to: string): Dropped[] {
  const keepsNames = to.endsWith('/');
  if (!keepsNames && (paths.length > 1 || !to.includes('/'))) {
    throw new UsageError(
      `End --to with "/" to keep the ${paths.length > 1 ? "files' names" : "file's name"}: --to ${to}/`,
    );
  }
  return paths.map((path) => {
    const status = statSync(path, { throwIfNoEntry: false });
    if (!status || status.isDirectory())
      throw new UsageError(status ? `${path} is a folder. Name the files in it.` : `There is no file ${path}.`);
    const key = keepsNames ? to + basename(path) : to;
    if (!isInside(key))
      throw new UsageError(
        `A file cannot land at "${key}". Use a path with "/" between its parts, and no "..", "\\" or control character.`,
      );
    return { key, path };
  });
}

function explainIfIdle(key: string, app: string, { plans }: Project, context: Context): void {
  const own = plans.filter((plan) => plan.app === app);
  const readers = own.filter((plan) => sourcesOf(plan).some((input) => matches(input, key)));
  if (readers.length === 0) {
    const patterns = [...new Set(own.flatMap(sourcesOf).map(({ pattern }) => pattern))];
    context.terminal.tell(
      `${key} has landed, but it matches no source that a pipeline reads${patterns.length ? `: ${listOf(patterns)}` : ''}.`,
      'red',
    );
    context.exitCode = 1;
  } else if (!readers.some((plan) => plan.automatic)) {
    context.terminal.tell(`${key} has landed. To load it: ${context.suggestion(`run ${readers[0]?.id}`)}`);
  }
}
