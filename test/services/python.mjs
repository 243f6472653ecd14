// The Python of the service tests. Run as a script, it only installs.
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const CACHE = join(import.meta.dirname, '../../.cache');

export const PYTHON = join(CACHE, 'venv/bin/python');

const run = (command, ...args) => execFileSync(command, args, { stdio: ['ignore', 2, 2] });

/** Gives the interpreter of `.cache/<name>`, which is made again when its requirements have changed. */
export function ensureVenv(name, requirements) {
  const [venv, python, installed] = ['', 'bin/python', 'installed.txt'].map((path) => join(CACHE, name, path));
  const wanted = readFileSync(requirements, 'utf8');
  if (existsSync(python) && existsSync(installed) && readFileSync(installed, 'utf8') === wanted) return python;
  try {
    run('python3', '-m', 'venv', '--clear', venv);
  } catch (cause) {
    throw new Error('This needs python3, 3.11 or later, with venv (Debian: python3-venv).', { cause });
  }
  run(python, '-m', 'pip', 'install', '--quiet', '--disable-pip-version-check', '--requirement', requirements);
  // Last, so that an install that broke off is made again.
  writeFileSync(installed, wanted);
  return python;
}

export function ensurePython() {
  ensureVenv('venv', join(import.meta.dirname, 'requirements.txt'));
}

if (process.argv[1] === import.meta.filename) ensurePython();
