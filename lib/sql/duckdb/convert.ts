import { COUNTED_FORMATS, timeFormatPattern, UTC_OFFSET } from '../time-format.ts';
import { type DataType, digitsOf, elementOf, isFloating, isNumeric, isTemporal, isWhole, widensTo } from '../types.ts';
import { nullOf, quoteText, typeSql } from './text.ts';

/*
 * Exact conversions. DuckDB's own casts round '1.75' to 2 and drop a timestamp's offset, so text is
 * checked for form first. Each function gives SQL that is null where the value would not survive.
 */

/** The years 1 to 9999, which every reader of a table can hold. */
export const DAY = '(?:[1-9]\\d{3}|0[1-9]\\d{2}|00[1-9]\\d|000[1-9])-\\d{2}-\\d{2}';
export const CLOCK = '(?:[01]\\d|2[0-3]):\\d{2}';
export const SECONDS = ':\\d{2}(?:\\.\\d{1,6}0*)?';
export const STANDARD_DATE = `${DAY}(?:[T ]00:00:00(?:\\.0+)?(?:Z|\\+00(?::00)?)?)?`;
export const STANDARD_INTEGER = '[+-]?\\d+(?:\\.0+)?';
export const SCIENTIFIC = '([+-]?)(\\d+)(?:\\.(\\d+))?[eE]([+-]?\\d{1,2})';
export const EXCEL_DAYS_TO_1970 = 25_569;
export const BASE64 = '(?:[A-Za-z0-9+/]{4})*(?:[A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=)?';
/** Everything up to a JSON number that is outside strings, then that number. */
const BARE_NUMBER = '((?:"(?:[^"\\\\]|\\\\.)*"|[^"\\d-])*)(-?\\d[\\d.eE+-]*|-Infinity)';

const matches = (text: string, pattern: string): string =>
  `regexp_full_match(${text}, ${quoteText(`\\s*(?:${pattern})\\s*`)})`;
const tryCast = (value: string, type: DataType): string => `TRY_CAST(${value} AS ${typeSql(type)})`;
const onlyIf = (condition: string, value: string): string => `CASE WHEN ${condition} THEN ${value} END`;

/** A date or timestamp, or null outside the years 1 to 9999. */
export const inRange = (instant: string): string => onlyIf(`year(${instant}) BETWEEN 1 AND 9999`, instant);

export function fromText(text: string, type: DataType, format?: string, depth = 0): string {
  const element = elementOf(type);
  if (element) return listFromText(text, element, format, depth);
  if (format) return (COUNTED_FORMATS.includes(format) ? timeFromCount : timeFromFormat)(text, type, format);
  switch (type) {
    case 'string':
      return text;
    case 'boolean':
      return `CASE lower(trim(${text})) WHEN 'true' THEN true WHEN 'false' THEN false WHEN '1' THEN true WHEN '0' THEN false END`;
    case 'int':
    case 'long':
      return onlyIf(matches(text, STANDARD_INTEGER), tryCast(text, type));
    case 'float':
    case 'double':
      return floatFromText(text, type);
    case 'date':
      return onlyIf(matches(text, STANDARD_DATE), tryCast(text, type));
    case 'timestamp':
      return timestampFromText(text);
    case 'binary':
      return onlyIf(matches(text, BASE64), `TRY(from_base64(trim(${text})))`);
    default:
      return decimalFromText(text, type);
  }
}

export function plainDecimal(scale: number): string {
  const fraction = scale ? `\\.\\d{1,${scale}}0*` : '\\.0+';
  return `[+-]?(?:\\d+(?:${fraction})?|${fraction})`;
}

function decimalFromText(text: string, type: DataType): string {
  const plain = plainDecimal(digitsOf(type)?.scale ?? 0);
  const spelledOut = withoutExponent(text);
  return `CASE
    WHEN ${matches(text, plain)} THEN ${tryCast(text, type)}
    WHEN ${matches(text, SCIENTIFIC)} THEN ${onlyIf(matches(spelledOut, plain), tryCast(spelledOut, type))}
  END`;
}

/** Moves the point in the text itself, since DuckDB's cast lets a number with an exponent overflow its precision. */
function withoutExponent(text: string): string {
  const part = (group: number): string => `regexp_extract(${text}, ${quoteText(SCIENTIFIC)}, ${group})`;
  const digits = `repeat('0', 100) || ${part(2)} || ${part(3)} || repeat('0', 100)`;
  const point = `100 + length(${part(2)}) + TRY_CAST(${part(4)} AS INTEGER)`;
  return `(${part(1)} || '0' || ltrim(left(${digits}, ${point}), '0') || '.' || rtrim(substr(${digits}, ${point} + 1), '0') || '0')`;
}

/**
 * A quicker way to the same value for text that is spelled just as DuckDB prints it: `cast` is the value where
 * `holds` is true. Printing it again costs half as much as a regular expression.
 */
export function shortcutFromText(
  text: string,
  type: DataType,
  vouchedScale = Number.POSITIVE_INFINITY,
): { cast: string; holds(cast: string): string } | undefined {
  const holds = vouchedFor(text, type, vouchedScale);
  if (holds) return { cast: tryCast(text, type), holds };
  // DuckDB also prints "infinity", and years beyond four digits.
  const length = { date: 10, timestamp: 19 }[type as string];
  if (!length && (!isNumeric(type) || isFloating(type))) return undefined;
  return {
    cast: tryCast(text, type),
    holds: (cast) => `${length ? `strlen(${text}) = ${length} AND ` : ''}CAST(${cast} AS VARCHAR) = ${text}`,
  };
}

/** What is left to test of a database's own text, if the type has room for its digits: that a time is in the years 1 to 9999. */
function vouchedFor(text: string, type: DataType, scale: number): ((cast: string) => string) | undefined {
  if (isTemporal(type) && scale <= 6) {
    // A cast would drop the time of day from a date, and "BC" from either.
    const isWholeText = type === 'date' ? `strlen(${text}) = 10` : `NOT ends_with(${text}, 'BC')`;
    return (cast) => `${cast} >= DATE '0001-01-01' AND ${cast} < DATE '10000-01-01' AND ${isWholeText}`;
  }
  const hasRoom = isNumeric(type) && !isFloating(type) && scale <= (digitsOf(type)?.scale ?? 0);
  return hasRoom ? (cast) => `${cast} IS NOT NULL` : undefined;
}

export function floatForms(type: DataType): Record<'short' | 'whole' | 'any', string> {
  const safeDigits = type === 'float' ? 7 : 15;
  return {
    short: `[+-]?\\d{1,${safeDigits}}(?:\\.\\d{1,30})?|(?i:nan|[+-]?inf(?:inity)?)`,
    whole: type === 'float' ? '[+-]?\\d+(?:\\.0+)?' : '[+-]?\\d+',
    any: '[+-]?(?:\\d+\\.?\\d*|\\.\\d+)(?:[eE][+-]?\\d+)?',
  };
}

/** A fraction takes the nearest binary value. Overflow, underflow and a whole number that would change are refused. */
function floatFromText(text: string, type: DataType): string {
  const value = tryCast(text, type);
  const { short, whole, any } = floatForms(type);
  return `CASE
    WHEN ${matches(text, short)} THEN ${value}
    WHEN ${matches(text, whole)} THEN ${onlyIf(`TRY_CAST(${value} AS HUGEINT) = TRY_CAST(${text} AS HUGEINT)`, value)}
    WHEN ${matches(text, any)}
      THEN ${onlyIf(`isfinite(${value}) AND (${value} <> 0 OR NOT regexp_matches(${text}, '^[^eE]*[1-9]'))`, value)}
  END`;
}

function timestampFromText(text: string): string {
  // DuckDB reads an offset only after seconds, and only with no space before it.
  const padded = `regexp_replace(trim(${text}), '^(.{16}) ?([Z+-])', '\\1:00\\2')`;
  const zoned = `CAST(TRY_CAST(regexp_replace(${padded}, ' ([Z+-])', '\\1') AS TIMESTAMPTZ) AS TIMESTAMP)`;
  return `CASE
    WHEN ${matches(text, `${DAY}(?:[T ]${CLOCK}${SECONDS}Z?)?`)} THEN ${tryCast(text, 'timestamp')}
    WHEN ${matches(text, `${DAY}[T ]${CLOCK}`)} THEN ${tryCast(`trim(${text})`, 'timestamp')}
    WHEN ${matches(text, `${DAY}[T ]${CLOCK}(?:${SECONDS})? ?${UTC_OFFSET}`)} THEN ${inRange(zoned)}
  END`;
}

function timeFromFormat(text: string, type: DataType, format: string): string {
  const spelled = format.endsWith('%z') ? `regexp_replace(trim(${text}), 'Z$', '+00')` : `trim(${text})`;
  const instant = `CAST(try_strptime(${spelled}, ${quoteText(format)}) AS TIMESTAMP)`;
  const value = `CAST(${inRange(instant)} AS ${typeSql(type)})`;
  const shows = (part: string): string => `contains(lower(${text}), lower(strftime(${instant}, '${part}')))`;
  const isLocal = !format.includes('%z');
  const conditions = [
    matches(text, timeFormatPattern(format)),
    type === 'date' && /%-?[HIMSgfz]/.test(format) && `${value} = ${instant}`,
    // strptime ignores a weekday, and runs on into the next year after day 365.
    isLocal && /%[aA]/.test(format) && shows('%a'),
    isLocal && /%-?j/.test(format) && shows(format.includes('%Y') ? '%Y' : '%y'),
  ];
  return onlyIf(conditions.filter(Boolean).join(' AND '), value);
}

/** Excel's days are a fraction, which is taken to the second. Up to 60 they count a 29 February 1900. */
function timeFromCount(text: string, type: DataType, format: string): string {
  const count = (scale: number): string => decimalFromText(text, `decimal(${scale + 16},${scale})`);
  const days = floatFromText(text, 'double');
  const microseconds =
    {
      epochSeconds: `${count(6)} * 1000000`,
      epochMillis: `${count(3)} * 1000`,
    }[format] ?? onlyIf(`${days} >= 61`, `round((${days} - ${EXCEL_DAYS_TO_1970}) * 86400) * 1000000`);
  const instant = inRange(`TRY(make_timestamp(CAST(${microseconds} AS BIGINT)))`);
  return type === 'date' ? fromText(toText(instant, 'timestamp'), type) : instant;
}

/** Lists are JSON arrays. Their numbers are put in quotes first, since DuckDB's JSON parser reads them as doubles. */
function listFromText(text: string, element: DataType, format: string | undefined, depth: number): string {
  // The trailing 0 gives the last match a number to end on, so that none starts inside a string.
  const quoted = `regexp_replace('[' || ${text} || ',0]', ${quoteText(BARE_NUMBER)}, '\\1"\\2"', 'g')`;
  const texts = `json_extract_string(${quoted}, '$[0][*]')`;
  const each = `_element${depth}`;
  const value = fromText(each, element, format, depth + 1);
  const nested = elementOf(element) ? 'false' : `list_has_any(json_type(${text}, '$[*]'), ['OBJECT', 'ARRAY'])`;
  return `CASE
    WHEN NOT json_valid(${text}) THEN NULL
    WHEN json_type(${text}) <> 'ARRAY' OR ${nested} THEN NULL
    WHEN len(list_filter(${texts}, lambda ${each}: ${each} IS NOT NULL AND (${value}) IS NULL)) = 0
      THEN list_transform(${texts}, lambda ${each}: ${value})
  END`;
}

/** A value in the form that JSON output gives it: bytes in base64, timestamps in ISO 8601. */
export function toPortable(value: string, type: DataType, depth = 0): string {
  const element = elementOf(type);
  if (element) {
    const each = `_element${depth}`;
    const portable = toPortable(each, element, depth + 1);
    return portable === each ? value : `list_transform(${value}, lambda ${each}: ${portable})`;
  }
  if (type === 'binary') return `to_base64(${value})`;
  if (type === 'timestamp') return `(replace(CAST(${value} AS VARCHAR), ' ', 'T') || 'Z')`;
  // Readers of JSON commonly hold numbers in doubles.
  return type === 'long' || digitsOf(type) ? `CAST(${value} AS VARCHAR)` : value;
}

/** The text of a value, which `fromText` reads back. Hashes and tokens are made from it, so it must never change. */
export function toText(value: string, type: DataType): string {
  if (type === 'string') return value;
  if (type === 'binary') return toPortable(value, type);
  return `CAST(${elementOf(type) ? `to_json(${toPortable(value, type)})` : value} AS VARCHAR)`;
}

export function convert(value: string, from: DataType, to: DataType, format?: string): string {
  if (widensTo(from, to)) return from === to ? value : `CAST(${value} AS ${typeSql(to)})`;
  if (isFloating(from) && isWhole(to)) return onlyIf(`${value} = trunc(${value})`, tryCast(value, to));
  if (to === 'binary' && from !== 'string') return nullOf(to);
  return fromText(toText(value, from), to, isTemporal(elementOf(from) ?? from) ? undefined : format);
}

/** Completes "The value is not …". */
export function expectation(type: DataType, format?: string): string {
  const element = elementOf(type);
  if (element) return `a JSON array in which each element is ${expectation(element, format)}`;
  if (format) return `a ${type} in the format ${format}`;
  const digits = digitsOf(type);
  if (digits)
    return `a ${type}: up to ${digits.precision - digits.scale} digits before the point and ${digits.scale} after`;
  const wording: Partial<Record<DataType, string>> = {
    string: 'text',
    boolean: 'a boolean: true, false, 1 or 0',
    int: 'an int: a whole number within 32 bits',
    long: 'a long: a whole number within 64 bits',
    date: 'a date such as 2026-03-25 (set "format" for other spellings)',
    timestamp: 'a timestamp such as 2026-03-25T14:30:00Z, to the microsecond (set "format" for other spellings)',
    binary: 'bytes in base64',
  };
  return wording[type] ?? `a number that a ${type} can hold`;
}
