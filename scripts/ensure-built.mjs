// Installs and builds when either is missing or out of date, so that each npm script works alone on a fresh clone.
import { execSync } from 'node:child_process';
import { chmodSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const STAMP = 'dist/.built';

const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
const run = (command) => execSync(command, { stdio: ['ignore', 2, 2] });

if (
  changedAt('node_modules/.package-lock.json') < changedAt('package-lock.json') ||
  !changedAt('node_modules/typescript')
) {
  run('npm ci --include=dev');
}

const sources = ['bin', 'lib'].flatMap((folder) => [
  folder,
  ...readdirSync(folder, { recursive: true }).map((name) => join(folder, name)),
]);
if (
  process.argv.includes('--force') ||
  [...sources, 'tsconfig.json'].some((path) => changedAt(path) > changedAt(STAMP))
) {
  rmSync('dist', { recursive: true, force: true });
  run('npm exec --no -- tsc');
  chmodSync('dist/bin/headrace.js', 0o755);
  writeFileSync(STAMP, '');
}
