import { BadFileError } from '../support/errors.ts';
import { closest, listOf } from '../support/words.ts';
import type { Field } from './spec.ts';

export interface Matching {
  /** The index of each field's column, by field name. */
  columns: Map<string, number>;
  warnings: string[];
}

/** Case, spacing and punctuation aside. */
export function bareName(name: string): string {
  return (
    name
      .normalize('NFC')
      .toLowerCase()
      .replace(/[^\p{L}\p{N}]/gu, '') || name.trim()
  );
}

export function headerOf(field: Field): string {
  return field.column ?? field.name;
}

/** Finds each field among a file's column names. */
export function matchColumns(fileName: string, headers: string[], fields: Field[]): Matching {
  const columns = new Map<string, number>();
  for (const field of fields) {
    const [index, ...more] = candidatesFor(field, headers, fields);
    if (index === undefined) continue;
    if (more.length) {
      const rivals = [index, ...more].map((each) => `"${headers[each]}"`).join(' and ');
      throw new BadFileError(
        `${fileName}: the columns ${rivals} both match the field "${field.name}". Remove one, or set "column" on the field.`,
      );
    }
    columns.set(field.name, index);
  }
  const missing = fields.filter((field) => !columns.has(field.name));
  const needed = missing.filter((field) => field.required && field.default === undefined);
  // With no match at all the first row is probably data, which a message must not quote.
  if (columns.size === 0) {
    throw new BadFileError(
      `${fileName} has none of the expected columns (${listOf([...new Set([...needed, ...fields].map(headerOf))])}). Check that its first row names them, and its format and delimiter.`,
    );
  }
  const taken = new Set(columns.values());
  const extra = headers.filter((_, index) => !taken.has(index));
  if (needed.length) {
    const names = needed.map((field) => {
      const nearest = closest(headerOf(field), extra);
      return `"${headerOf(field)}"${nearest ? ` (is it "${nearest}"?)` : ''}`;
    });
    throw new BadFileError(
      `${fileName} lacks the required column ${names.join(', ')}. Add it to the file, or set "column" on the field to its name there.`,
    );
  }
  // Without its sensitive columns, the header may be a row of data.
  const shown = missing.some(({ sensitive }) => sensitive)
    ? `${extra.length} in all`
    : listOf(extra.map((name) => JSON.stringify(name)));
  const warnings = [
    extra.length > 0 && `${fileName} has columns that the source does not declare, and which were not read: ${shown}.`,
    missing.length > 0 && `${fileName} has no column for ${listOf(missing.map(({ name }) => name))}.`,
  ];
  return { columns, warnings: warnings.filter((warning) => warning !== false) };
}

function candidatesFor(field: Field, headers: string[], fields: Field[]): number[] {
  const wanted = headerOf(field);
  const indexesOf = (test: (header: string) => boolean): number[] =>
    headers.flatMap((header, index) => (test(header.trim()) ? index : []));
  const exact = indexesOf((header) => header === wanted);
  if (field.column !== undefined && exact.length) return exact;
  const claimed = (header: string): boolean => header !== wanted && fields.some((other) => headerOf(other) === header);
  // Beside "amount", the column "amount %" is another one.
  const withSigns = (name: string): string => name.toLowerCase().replace(/[\s_-]/g, '');
  const close = indexesOf((header) => withSigns(header) === withSigns(wanted) && !claimed(header));
  return close.length ? close : indexesOf((header) => bareName(header) === bareName(wanted) && !claimed(header));
}
