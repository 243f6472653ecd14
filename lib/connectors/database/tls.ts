import { readFile } from 'node:fs/promises';
import { rootCertificates } from 'node:tls';
import { HeadraceError } from '../../support/errors.ts';
import type { Address } from './address.ts';

export interface Tls {
  /** `chain` accepts any name in a certificate that a trusted authority has signed. */
  verifies: 'nothing' | 'chain' | 'host';
  /** In place of Node's own authorities. */
  ca?: string[];
}

const LOOPBACK = /^(localhost|127(\.\d{1,3}){3}|::1)$/i;
const RDS = /\.rds\.amazonaws\.com$/i;

/** The values of `sslmode` in PostgreSQL, MySQL and MariaDB. None falls back to plain text. */
const MODES: [RegExp, Tls['verifies'] | 'off'][] = [
  [/^disabled?$/i, 'off'],
  [/^(required?|trust|no-verify)$/i, 'nothing'],
  [/^verify[-_]ca$/i, 'chain'],
  [/^verify[-_](full|identity)$/i, 'host'],
];

export function isLoopback(host: string): boolean {
  return LOOPBACK.test(host);
}

/** Nothing for plain text. Only this machine, or an explicit wish, goes without a verified certificate. */
export async function tlsFor(address: Address): Promise<Tls | undefined> {
  const verifies = wishOf(address) ?? (isLoopback(address.host) ? 'off' : 'host');
  return verifies === 'off' ? undefined : { verifies, ca: await authoritiesFor(address) };
}

function wishOf({ options, label, settings }: Address): Tls['verifies'] | 'off' | undefined {
  const mode = options.get('sslmode');
  if (mode !== undefined) {
    const known = MODES.find(([pattern]) => pattern.test(mode));
    if (known) return known[1];
    throw new HeadraceError(`${label}: "sslmode" in ${settings} must be disable, require, verify-ca or verify-full.`);
  }
  const wanted = (options.get('ssl') ?? options.get('usessl') ?? options.get('encrypt'))?.toLowerCase();
  if (wanted === 'false') return 'off';
  if (options.get('trustservercertificate')?.toLowerCase() === 'true') return 'nothing';
  return (wanted ?? options.get('ca') ?? options.get('sslrootcert')) === undefined ? undefined : 'host';
}

async function authoritiesFor({ options, host, label, settings }: Address): Promise<string[] | undefined> {
  const [pem, path] = [options.get('ca'), options.get('sslrootcert')];
  if (pem) return [pem];
  if (path) {
    const unreadable = (): never => {
      throw new HeadraceError(`${label}: the file of "sslrootcert" in ${settings} cannot be read.`);
    };
    return [await readFile(path, 'utf8').catch(unreadable)];
  }
  // RDS signs with authorities of its own, and its proxies with public ones.
  return RDS.test(host) ? [...(await import('aws-ssl-profiles')).default.ca, ...rootCertificates] : undefined;
}
