import { convert, expectation, fromText, shortcutFromText, toText } from '../sql/duckdb/convert.ts';
import { nullOf, quoteText } from '../sql/duckdb/text.ts';
import type { Cell, Field, Reading } from './spec.ts';

/** In `_reason`, marks a row that holds nothing. */
export const BLANK = '';

interface Fault {
  /** All three are SQL. */
  when: string;
  reason: string;
  value?: string;
  field?: string;
}

/** SQL for a field's default, which may be spelled in the field's format or the standard one. */
export function defaultSql({ default: text, type, format }: Field): string {
  if (text === undefined) return nullOf(type);
  return `coalesce(${fromText(quoteText(text), type, format)}, ${fromText(quoteText(text), type)})`;
}

/** Fields are stored by number, as one named `rowid` would hide DuckDB's. */
export function storedName(index: number): string {
  return `_typed${index}`;
}

/** One pass that gives each row its typed values and, in `_reason`, `_field` and `_value`, its first fault. */
export function typedRowsSql(reading: Reading, fields: Field[]): string {
  const read = fields.map((field, index) => ({
    field,
    cell: reading.cells.get(field.name),
    raw: `_raw${index}`,
    typed: storedName(index),
  }));
  const line = typeof reading.line === 'string' ? [`${reading.line} AS _line`] : [];
  const cells = [
    ...read.flatMap(({ cell, raw }) =>
      cell ? [`${cell.sql} AS ${raw}`, `${cell.unfit ?? 'false'} AS ${raw}_unfit`] : [],
    ),
    `${reading.malformed ?? nullOf('string')} AS _malformed`,
    `${reading.blank ?? 'false'} AS _blank`,
    ...line,
  ];
  const typed = read.map(({ field, cell, raw, typed: name }) => ({ name, ...typedSql(field, cell, raw) }));
  const faults: Fault[] = [
    { when: '_malformed IS NOT NULL', reason: '_malformed' },
    { when: '_blank', reason: quoteText(BLANK) },
    ...read.flatMap(({ field, cell, raw, typed }) => faultsOf(field, cell, raw, typed)),
  ];
  const ofFault = (part: (fault: Fault) => string | undefined): string =>
    `CASE WHEN _fault IS NULL THEN ${nullOf('string')} ELSE [${faults.map((fault) => part(fault) ?? 'NULL').join(', ')}][_fault] END`;
  const outputs = [
    ...read.map(
      ({ field, typed }) =>
        `${field.default === undefined ? typed : `coalesce(${typed}, ${defaultSql(field)})`} AS ${typed}`,
    ),
    `${ofFault(({ reason }) => reason)} AS _reason`,
    `${ofFault(({ field }) => field && quoteText(field))} AS _field`,
    `${ofFault(({ value }) => value)} AS _value`,
    ...(line.length ? ['_line'] : []),
  ];
  return `SELECT ${outputs.join(', ')} FROM (
    SELECT *, CASE ${faults.map(({ when }, index) => `WHEN ${when} THEN ${index + 1}`).join(' ')} END AS _fault FROM (
      SELECT *, ${typed.map(({ name, value }) => `${value} AS ${name}`).join(', ')} FROM (
        SELECT ${['*', ...typed.flatMap(({ needs }) => needs)].join(', ')} FROM (
          SELECT ${cells.join(', ')} FROM ${reading.from}))))`;
}

/** SQL for a field's value, and for what it needs from an inner query so that it is computed once. */
function typedSql({ type, format }: Field, cell: Cell | undefined, raw: string): { value: string; needs: string[] } {
  if (!cell) return { value: nullOf(type), needs: [] };
  const exact = convert(raw, cell.type, type, format);
  const shortcut = cell.type === 'string' && !format ? shortcutFromText(raw, type) : undefined;
  if (!shortcut) return { value: exact, needs: [] };
  const cast = `${raw}_cast`;
  return {
    value: `CASE WHEN ${shortcut.holds(cast)} THEN ${cast} ELSE ${exact} END`,
    needs: [`${shortcut.cast} AS ${cast}`],
  };
}

function faultsOf(field: Field, cell: Cell | undefined, raw: string, typed: string): Fault[] {
  const faults: Fault[] = [];
  if (cell && (cell.type !== field.type || cell.unfit)) {
    // Spaces alone are a value only in text.
    const present = cell.type === 'string' ? `trim(${raw}) <> ''` : `${raw} IS NOT NULL`;
    faults.push({
      when: `${raw}_unfit OR CASE WHEN ${typed} IS NULL THEN ${present} END`,
      reason: quoteText(
        `The value is not ${expectation(field.type, cell.type === 'string' ? field.format : undefined)}.`,
      ),
      value: toText(raw, cell.type),
      field: field.name,
    });
  }
  if (field.required && field.default === undefined) {
    faults.push({ when: `${typed} IS NULL`, reason: quoteText('A required value is missing.'), field: field.name });
  }
  return faults;
}
