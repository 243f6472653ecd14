import { accessSync, constants, readdirSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { builtFile } from '../../support/built.ts';

const SCRIPT = 'job.py';

/** The paths of the job's script, and then of the modules that it imports. */
export function jobFiles(): string[] {
  const folder = builtFile('../glue');
  const modules = readdirSync(folder).filter((name) => name.endsWith('.py') && name !== SCRIPT);
  return [SCRIPT, ...modules].map((name) => join(folder, name));
}

export function sparkSubmitIn({ PATH = '' }: NodeJS.ProcessEnv): string | undefined {
  const isProgram = (path: string): boolean => {
    try {
      accessSync(path, constants.X_OK);
      return true;
    } catch {
      return false;
    }
  };
  return PATH.split(delimiter)
    .filter(Boolean)
    .map((folder) => join(folder, 'spark-submit'))
    .find(isProgram);
}
