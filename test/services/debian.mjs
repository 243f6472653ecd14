// Programs that are unpacked from apt's packages and never installed.
import { execFileSync, spawnSync } from 'node:child_process';
import { chmodSync, existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

export const CACHE = join(import.meta.dirname, '../../.cache');

/** Runs apt's commands on lists of their own in `folder`, without the hooks by which they would change the system. */
function aptIn(folder) {
  const config = join(folder, 'apt.conf');
  mkdirSync(join(folder, 'lists/partial'), { recursive: true });
  const settings = [
    `Dir::State::Lists "${folder}/lists";`,
    `Dir::Cache "${folder}";`,
    'Debug::NoLocking "true";',
    'APT::Install-Recommends "false";',
    'APT::Sandbox::User "root";',
    'Acquire::Languages "none";',
    '#clear APT::Update;',
    '#clear Acquire::IndexTargets::deb::DEP-11;',
  ];
  writeFileSync(config, `${settings.join('\n')}\n`);
  const options = { cwd: folder, encoding: 'utf8', stdio: ['ignore', 'pipe', 2], env: { ...process.env, LC_ALL: 'C' } };
  return (command, ...args) => execFileSync(command, ['--config-file', config, '--quiet', ...args], options);
}

/** Those that the programs need and this machine lacks. */
export function absentLibraries(apt, programs) {
  // An upgrade has its present version in square brackets, and is left out.
  return [...apt('apt-get', '--simulate', 'install', ...programs).matchAll(/^Inst (lib\S+) \(/gm)].map(
    ([, name]) => name,
  );
}

function unpack(folder, packagesNeeded) {
  const apt = aptIn(folder);
  try {
    apt('apt-get', 'update');
  } catch {
    // One source that is out of reach does no harm. If it is the one needed, the next step says so.
  }
  const packages = packagesNeeded(apt);
  console.error(`Fetching ${packages.join(', ')}`);
  apt('apt-get', 'download', ...packages);
  const root = join(folder, 'root');
  for (const name of readdirSync(folder).filter((file) => file.endsWith('.deb'))) {
    execFileSync('dpkg', ['-x', join(folder, name), root], { stdio: ['ignore', 2, 2] });
  }
  chmodSync(root, 0o755);
  return root;
}

/** Lays `target` out as `/` is. On a system without apt it does nothing. */
export function ensureUnpacked(target, packagesNeeded) {
  if (existsSync(target) || spawnSync('apt-get', ['--version']).status !== 0) return;
  mkdirSync(CACHE, { recursive: true });
  const folder = mkdtempSync(join(CACHE, 'installing-'));
  try {
    const root = unpack(folder, packagesNeeded);
    // Last, so that an install that broke off is made again.
    if (!existsSync(target)) renameSync(root, target);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
