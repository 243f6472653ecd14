import { copyFileSync, mkdirSync } from 'node:fs';
import { mkdtemp, realpath, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join, relative, resolve, sep } from 'node:path';
import { filesBelow } from '../model/folders.ts';
import type { Problem } from '../model/problems.ts';
import { compileProject, type Project } from '../plan/compile.ts';
import { compileTests } from '../testing/compile.ts';
import { type Change, requireProposable, writeFiles } from './changes.ts';

export interface Trial {
  /** The pipelines folder. */
  root: string;
  environment: string;
  app: string;
  changes: Pick<Change, 'path' | 'text'>[];
}

/** The project as the changes would leave it. Problems name their files from the pipelines folder. */
export interface Checked {
  project: Project;
  problems: Problem[];
}

/** Compiles a copy of the definitions with the changes made, and lets `work` use it before it is removed. */
export async function withChanges<T>(
  { root, environment, app, changes }: Trial,
  work: (checked: Checked) => Promise<T>,
): Promise<T> {
  const paths = changes.map(({ path }) => path);
  requireProposable(root, app, paths);
  const copy = await realpath(await mkdtemp(join(tmpdir(), 'headrace-proposal-')));
  try {
    copyDefinitions(root, copy);
    writeFiles(copy, changes);
    const project = await compileProject(
      copy,
      environment,
      paths.map((path) => join(copy, path)),
    );
    const isChanged = ({ file }: Problem): boolean => paths.some((path) => resolve(file) === join(copy, path));
    const ungranted = project.ungranted.filter(isChanged);
    const found = ungranted.length ? ungranted : (await compileTests(project)).problems;
    const problems = found.map((problem) => ({
      ...problem,
      file: relative(copy, resolve(problem.file)).split(sep).join('/'),
      message: problem.message.replaceAll(copy + sep, ''),
    }));
    return await work({ project, problems: toldTo(app, paths, problems) });
  } finally {
    await rm(copy, { recursive: true, force: true });
  }
}

export function problemsOf(trial: Trial): Promise<Problem[]> {
  return withChanges(trial, async ({ problems }) => problems);
}

/** With each link followed, so that nothing written to the copy reaches the original. */
export function copyDefinitions(root: string, copy: string): void {
  for (const path of filesBelow(root)) {
    const to = join(copy, relative(root, path));
    mkdirSync(dirname(to), { recursive: true });
    copyFileSync(path, to);
  }
}

/** A message may list a table's columns, so an author hears only of their own application, and of what it is granted. */
function toldTo(app: string, changed: string[], problems: Problem[]): Problem[] {
  const isOwn = ({ file }: Problem): boolean => file.startsWith(`${app}/`);
  const others = new Set(problems.filter((problem) => !isOwn(problem)).map(({ file }) => file.split('/')[0]));
  const broken = [...others].map((other) => ({
    file: changed[0] ?? app,
    line: 1,
    message: `This leaves a mistake in ${other}. Ask its owners to change it first.`,
  }));
  return [...problems.filter(isOwn), ...broken];
}
