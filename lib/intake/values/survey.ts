import type { Database } from '../../sql/duckdb/database.ts';
import { nullOf, quoteText } from '../../sql/duckdb/text.ts';
import { type DataType, isNumeric, isTemporal, isWhole } from '../../sql/types.ts';
import { groupBy } from '../../support/collections.ts';
import { BadFileError, certain } from '../../support/errors.ts';
import { listOf } from '../../support/words.ts';
import type { Detected, Field, Reading } from '../spec.ts';
import { standardBoolean } from './booleans.ts';
import { type DateTally, type NumberTally, settleMark, settleOrder, trustsPoint, usualMark } from './conventions.ts';
import { type Spelling, textOf } from './field-value.ts';
import { NumberText } from './numbers.ts';
import { FOR_DUCKDB } from './phrasing.ts';
import { type Naming, Projections } from './projections.ts';
import { TimeText } from './times.ts';
import { namedCells } from './typing.ts';

/*
 * A file is first read in the standard spelling, which is quick. Only if that leaves values that another spelling might
 * explain are all of them surveyed, and the file read again.
 */

/** What can be said of one value, each as a condition in SQL. `unusual` is true for a known spelling but the standard one. */
type Signs = { unusual: string } & Record<string, string>;

function respellable({ cells }: Reading, fields: Field[]): Field[] {
  const hasSpellings = ({ type, format }: Field): boolean =>
    !format && (type === 'boolean' || isNumeric(type) || isTemporal(type));
  return fields.filter((field) => hasSpellings(field) && cells.get(field.name)?.type === 'string');
}

/** SQL that is true for a row in which the standard spelling may misread thousands, if the file can have one. */
export function doubtSql(reading: Reading, fields: Field[]): string | undefined {
  const usual = usualMark(reading.detected);
  const doubts = respellable(reading, fields).flatMap(({ name, type, decimalMark }) => {
    const { sql, native = 'false' } = reading.cells.get(name) ?? {};
    if (!isNumeric(type) || decimalMark === '.' || native === 'true') return [];
    if (decimalMark) return `NOT ${native} AND contains(${sql}, '.')`;
    if (trustsPoint(type, usual)) return isWhole(type) ? `NOT ${native} AND contains(${sql}, '.000')` : [];
    // The first test spares most values the regular expression.
    return `CASE WHEN strlen(${sql}) - nullif(instr(${sql}, '.'), 0) >= 3 THEN NOT ${native} AND regexp_matches(${sql}, '\\.\\d{3}\\s*$') END`;
  });
  return doubts.length ? doubts.join(' OR ') : undefined;
}

/** Whether a row of a first reading was rejected for a value in another usual spelling. */
export async function hasOtherSpellings(
  database: Database,
  table: string,
  reading: Reading,
  fields: Field[],
): Promise<boolean> {
  const rejected = await database.rows<{ name: string }>(
    `SELECT DISTINCT _field AS name FROM ${table} WHERE _value IS NOT NULL`,
  );
  const suspects = fields.filter((field) => rejected.some(({ name }) => name === field.name));
  const sought = otherSpellingsIn(`(SELECT _field, _value FROM ${table} WHERE _value IS NOT NULL)`, reading, suspects);
  return (
    sought !== undefined && (await database.count(`(SELECT 1 FROM ${sought.from} WHERE ${sought.isOther} LIMIT 1)`)) > 0
  );
}

/** SQL for those of some rejects whose value is in another usual spelling. Nothing, if no field has one. */
export function otherSpellingsIn(
  rejects: string,
  reading: Reading,
  fields: Field[],
): { from: string; isOther: string } | undefined {
  const projections = new Projections();
  const kinds = groupBy(respellable(reading, fields), ({ type }) => (isNumeric(type) ? 'number' : type));
  const tests = [...kinds.values()].map((some) => {
    const { type } = certain(some[0], 'a field');
    const { name } = projections;
    const text = name(
      `CASE WHEN ${some.map((field) => `_field = ${quoteText(field.name)}`).join(' OR ')} THEN _value END`,
    );
    return `(${signsOf(type, text, name, reading.phrasing).unusual})`;
  });
  return tests.length ? { from: projections.over(rejects), isOther: tests.join(' OR ') } : undefined;
}

function signsOf(type: DataType, text: string, name: Naming, phrasing = FOR_DUCKDB): Signs {
  if (!isNumeric(type)) {
    const other = name(`CASE WHEN ${phrasing.convert(text, 'string', type)} IS NULL THEN ${text} END`);
    if (type === 'boolean') return { unusual: `${standardBoolean(other)} IS NOT NULL` };
    const time = new TimeText(other, name, phrasing);
    const [day, month] = [name(time.fits('day-first')), name(time.fits('month-first'))];
    return {
      unusual: time.isDate,
      day: `${day} AND NOT ${month}`,
      month: `${month} AND NOT ${day}`,
      open: `${day} AND ${month} AND NOT ${time.dayEqualsMonth}`,
    };
  }
  const number = new NumberText(name(`CASE WHEN NOT regexp_full_match(${text}, '-?\\d+') THEN ${text} END`), name);
  const [point, comma] = [name(number.fits('.')), name(number.fits(','))];
  // Among whole numbers a fraction is a mistake, and no witness.
  const isWitness = (mark: string): string =>
    isWhole(type) ? `NOT regexp_matches(${text}, '[${mark}]\\d*[1-9]')` : 'true';
  return {
    unusual: `(${point} OR ${comma}) AND NOT regexp_full_match(${text}, '[+-]?\\d*\\.?\\d+([eE][+-]?\\d+)?')`,
    point: `${point} AND NOT ${comma} AND ${isWitness('.')}`,
    comma: `${comma} AND NOT ${point} AND ${isWitness(',')}`,
    openPoint: `${point} AND ${comma} AND ${number.has('.')}`,
    openComma: `${point} AND ${comma} AND ${number.has(',')}`,
    grouped: `${point} AND NOT ${comma} AND ${number.has(',')} OR ${comma} AND NOT ${point} AND ${number.has('.')}`,
    odd: `${point} AND ${comma} AND ${number.has('.')} AND (${number.has('¤')} OR ${isWhole(type)} AND contains(${text}, '.000'))`,
    currency: `CASE WHEN ${point} OR ${comma} THEN ${number.currency} END`,
  };
}

/** How often each sign is true of a field's values, and the line where it first is. */
interface Counts {
  field: Field;
  count(sign: string): number;
  firstLine(sign: string): number;
  currencies: string[];
}

/** The aggregates that a survey needs, and what to make of their values as text. */
export interface Questions {
  measures: string[];
  /** What follows FROM. */
  from: string;
  /** Fails if the file leaves a decimal mark or the order of a date open. */
  conclude(fileName: string, answers: (string | null)[]): Survey;
}

/** `kept` are columns of the reading by which the measures can be grouped. */
export function questionsOf(reading: Reading, declared: Field[], kept: string[] = []): Questions {
  const fields = respellable(reading, declared);
  const { from, cells } = namedCells(reading, fields, [`${lineSql(reading)} AS _line`, ...kept]);
  const projections = new Projections();
  const measures: string[] = [];
  const measured = (...some: string[]): number => measures.push(...some) - some.length;
  const places = fields.map((field, index) => {
    const { name } = projections;
    const cell = cells[index] ?? { sql: 'NULL', type: 'string' };
    const text = name(
      `CASE WHEN _malformed IS NULL AND NOT ${cell.native ?? 'false'} THEN ${textOf(cell, field, name)} END`,
    );
    const { currency = nullOf('string'), ...signs } = signsOf(field.type, text, name, reading.phrasing);
    const counted = Object.entries(signs).map(
      ([sign, when]) =>
        [sign, measured(`count(CASE WHEN ${when} THEN 1 END)`, `min(CASE WHEN ${when} THEN _line END)`)] as const,
    );
    return { field, signs: new Map(counted), currencies: measured(`min(${currency})`, `max(${currency})`) };
  });
  const countsIn = (answers: (string | null)[]): Counts[] =>
    places.map(({ field, signs, currencies }) => {
      const answer = (sign: string, offset: number): string | null | undefined =>
        answers[(signs.get(sign) ?? Number.NaN) + offset];
      return {
        field,
        count: (sign) => Number(answer(sign, 0) ?? 0),
        firstLine: (sign) => Number(answer(sign, 1)),
        currencies: [...new Set(answers.slice(currencies, currencies + 2).flatMap((each) => each?.trim() ?? []))],
      };
    });
  return {
    measures,
    from: projections.over(from),
    conclude: (fileName, answers) => conclusionOf(fileName, reading, countsIn(answers)),
  };
}

/** SQL for the line on which each row of a reading starts. */
export function lineSql({ line }: Reading): string {
  return typeof line === 'number' ? `row_number() OVER () + ${line - 1}` : line;
}

export interface Survey {
  /** Of the fields that have values in another spelling than the standard one. */
  spellings: Map<string, Spelling>;
  warnings: string[];
}

/** Goes through every value of a file. */
export async function survey(database: Database, fileName: string, reading: Reading, fields: Field[]): Promise<Survey> {
  const { measures, from, conclude } = questionsOf(reading, fields);
  const { answers } = await database.row<{ answers: (string | null)[] }>(
    `SELECT [${measures.map((measure) => `CAST(${measure} AS VARCHAR)`).join(', ')}] AS answers FROM ${from}`,
  );
  return conclude(fileName, answers);
}

/** What a run records of the spellings that a survey has settled. */
export function settledIn(spellings: Survey['spellings']): Detected {
  const settled = [...spellings].flatMap(([name, { decimalMark, dateOrder }]) =>
    decimalMark || dateOrder ? [[name, { decimalMark, dateOrder }] as const] : [],
  );
  return settled.length ? { fields: Object.fromEntries(settled) } : {};
}

function conclusionOf(fileName: string, reading: Reading, all: Counts[]): Survey {
  const numbers = ({ count }: Counts): NumberTally => ({
    only: { '.': count('point'), ',': count('comma') },
    open: { '.': count('openPoint'), ',': count('openComma') },
    grouped: count('grouped'),
    odd: count('odd'),
  });
  const dates = ({ count }: Counts): DateTally => ({
    only: { 'day-first': count('day'), 'month-first': count('month') },
    open: count('open'),
  });
  const [numbersOfFile, datesOfFile] = [all.map(numbers), all.map(dates)];

  const found: Survey = { spellings: new Map(), warnings: [] };
  for (const counts of all) {
    const { field, currencies } = counts;
    const spelling = isNumeric(field.type)
      ? settleMark(field, numbers(counts), numbersOfFile, usualMark(reading.detected))
      : settleOrder(field, dates(counts), datesOfFile);
    if (!spelling) throw new BadFileError(`${fileName}, ${ambiguityOf(counts)}`);
    if (counts.count('unusual') || spelling.decimalMark === ',') found.spellings.set(field.name, spelling);
    if (currencies.length > 1)
      found.warnings.push(
        `${fileName}: "${field.name}" holds amounts in several currencies, such as ${listOf(currencies)}. Only their numbers were read.`,
      );
  }
  return found;
}

function ambiguityOf({ field, count, firstLine }: Counts): string {
  if (isNumeric(field.type)) {
    const [mark, sign] = count('openPoint') ? ['.', 'openPoint'] : [',', 'openComma'];
    return `line ${firstLine(sign)}, ${field.name}: a number such as 1${mark}234 is ambiguous, since nothing in the file says whether "${mark}" marks decimals or thousands. Set "decimalMark" on the field or the source, to "." or ",".`;
  }
  const cause =
    count('day') && count('month')
      ? `line ${firstLine('day')}, ${field.name}: the day comes first here, and the month in line ${firstLine('month')}`
      : `line ${firstLine('open')}, ${field.name}: a date such as 03/04/2026 is ambiguous, since nothing in the file says whether the day or the month comes first`;
  return `${cause}. Set "format" on the field, as in "%d/%m/%Y", or "dateOrder" to day-first or month-first.`;
}
