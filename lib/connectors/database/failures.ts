import { SqlError } from '../../sql/duckdb/database.ts';
import { HeadraceError } from '../../support/errors.ts';
import type { Address } from './address.ts';

/*
 * A driver's message may name the user and the host, and a server's may quote a row. So an error is told by its code, and
 * the server's own words are passed on only where they are about the statement.
 */

export const CONNECT_TIMEOUT_MS = 30_000;

/** The database could not be reached, or went away. Another try may succeed. */
export class Interrupted extends Error {}

/** The database would not take or give a value, or a constraint failed. */
export class RefusedRows extends HeadraceError {}

/** What a driver makes of an error of its server's. */
export type Diagnosis =
  | { kind: 'credentials' | 'database' | 'plain text' }
  /** `said` is safe to show. */
  | { kind: 'statement' | 'rows' | 'passing'; said: string };

export const CERTIFICATE = /CERT|SELF_SIGNED|UNABLE_TO_(VERIFY|GET_ISSUER)|HANDSHAKE_SSL_ERROR|^ERR_(SSL|TLS)/;
/** What goes wrong with scratch files is not the database's fault. */
const LOCAL = ['ENOSPC', 'EDQUOT', 'EMFILE', 'ENOENT', 'EIO', 'EFBIG'];

/** Turns whatever a connection threw into an error that may be shown. `diagnosis` is nothing unless the server spoke. */
export function failureOf(address: Address, error: unknown, diagnosis: Diagnosis | undefined, isOpen: boolean): Error {
  const { label, settings } = address;
  const codes = codesOf(error);
  if (error instanceof HeadraceError || error instanceof Interrupted || error instanceof SqlError) return error;
  if (error instanceof Error && codes.some((code) => LOCAL.includes(code))) return error;
  switch (diagnosis?.kind) {
    case 'credentials':
      return new HeadraceError(`${label} refused the login. Check the user and the password in ${settings}.`);
    case 'database':
      return new HeadraceError(`${label} does not exist on its server, or is closed to the user. Check ${settings}.`);
    case 'plain text':
      return new HeadraceError(
        `${label} offers no TLS. Turn it on there, or allow plain text with sslmode=disable in ${settings}.`,
      );
    case 'statement':
      return new HeadraceError(`${label} refused the statement: ${diagnosis.said}.`);
    case 'rows':
      return new RefusedRows(`${label} refused a row: ${diagnosis.said}.`);
    case 'passing':
      return new Interrupted(`${label} broke off the work: ${diagnosis.said}. Run it again.`);
  }
  const code = codes.length ? ` (${codes.at(-1)})` : '';
  if (codes.some((each) => CERTIFICATE.test(each)))
    return new HeadraceError(
      `${label} has a certificate that could not be verified${code}. Check the host, or give its authority as "ca" or "sslrootcert", in ${settings}.`,
    );
  return new Interrupted(
    isOpen
      ? `${label}: the connection was lost${code}. Run it again.`
      : `${label} could not be reached${code}. Check the host and the port in ${settings}, and the network between.`,
  );
}

/** Of an error and its causes, outermost first. */
function codesOf(error: unknown): string[] {
  if (!(error instanceof Error)) return [];
  const own = 'code' in error && /^[A-Z][A-Z\d_]+$/.test(String(error.code)) ? [String(error.code)] : [];
  return [...own, ...codesOf(error instanceof AggregateError ? error.errors[0] : error.cause)];
}
