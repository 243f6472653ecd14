// PostgreSQL, MariaDB and OpenSSH, unpacked from apt's packages and never installed. Run as a script, it only unpacks.
import { join } from 'node:path';
import { absentLibraries, CACHE, ensureUnpacked } from '../debian.mjs';

/** Laid out as `/` is. Absent on a system without apt, whose own servers are then used. */
export const SERVERS = join(CACHE, 'servers');

const MARIADB = ['mariadb-server', 'mariadb-server-core', 'mariadb-client', 'mariadb-client-core'];
/** nss_wrapper gives sshd a user with a password, which the machine then need not have. */
const OPENSSH = ['openssh-server', 'openssh-client', 'libnss-wrapper'];
/** PostgreSQL's compiler of queries is left off, and the Perl tools are not run. */
const UNUSED_LIBRARY = /^lib(llvm|z3)|-perl$/;

function packagesNeeded(apt) {
  const version = /Depends: postgresql-(\d+)/.exec(apt('apt-cache', 'depends', 'postgresql'))?.[1];
  if (!version) throw new Error("apt knows no package named postgresql. Check this machine's package sources.");
  const programs = [`postgresql-${version}`, `postgresql-client-${version}`, ...MARIADB, ...OPENSSH];
  return [...new Set([...programs, ...absentLibraries(apt, programs).filter((name) => !UNUSED_LIBRARY.test(name))])];
}

export function ensureServers() {
  ensureUnpacked(SERVERS, packagesNeeded);
}

if (process.argv[1] === import.meta.filename) ensureServers();
