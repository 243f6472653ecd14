import { basename } from 'node:path';
import type { FileSettings } from '../../model/file-settings.ts';
import type { Inferred } from './infer.ts';

/** Without the date or number that tells one file of a feed from the next. */
export function nameFor(path: string): string {
  const stem = basename(path)
    .replace(/\..*/, '')
    .toLowerCase()
    .replace(/[^a-z0-9]+/g, '_');
  return stem.replace(/^[\d_]+|(_|\d{4})[\d_]*$/g, '').slice(0, 63) || 'sample';
}

/** It states only what the next file may not show. */
export function sourceOf(
  name: string,
  path: string,
  settings: FileSettings,
  { fields, detected }: Inferred,
): Record<string, unknown> {
  const { encoding, header, records } = detected;
  const extensions = /(\.[a-z][a-z0-9]{1,6}){0,2}$/i.exec(basename(path))?.[0] ?? '';
  const file = {
    path: `${name}/*${extensions}`,
    encoding: encoding?.startsWith('utf') ? undefined : encoding,
    header: header === false ? header : undefined,
    records,
    ...settings,
  };
  return { kind: 'source', name, file, fields: fields.map(({ note: _note, ...field }) => field) };
}
