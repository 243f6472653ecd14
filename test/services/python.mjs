// The Python of the service tests. Run as a script, it only installs.
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const REQUIREMENTS = join(import.meta.dirname, 'requirements.txt');
const VENV = join(import.meta.dirname, '../../.cache/venv');
const INSTALLED = join(VENV, 'installed.txt');

export const PYTHON = join(VENV, 'bin/python');

const run = (command, ...args) => execFileSync(command, args, { stdio: ['ignore', 2, 2] });

export function ensurePython() {
  const wanted = readFileSync(REQUIREMENTS, 'utf8');
  if (existsSync(PYTHON) && existsSync(INSTALLED) && readFileSync(INSTALLED, 'utf8') === wanted) return;
  try {
    run('python3', '-m', 'venv', '--clear', VENV);
  } catch (cause) {
    throw new Error('The service tests need python3, 3.11 or later, with venv (Debian: python3-venv).', { cause });
  }
  run(PYTHON, '-m', 'pip', 'install', '--quiet', '--disable-pip-version-check', '--requirement', REQUIREMENTS);
  // Last, so that an install that broke off is made again.
  writeFileSync(INSTALLED, wanted);
}

if (process.argv[1] === import.meta.filename) ensurePython();
