/** The values of each field in order, or nothing for `*`. With both `days` and `weekdays`, either one fires it. */
export interface Cron {
  minutes?: number[];
  hours?: number[];
  days?: number[];
  months?: number[];
  /** 0 is Sunday. */
  weekdays?: number[];
}

interface CronField {
  what: string;
  least: number;
  most: number;
  names?: string[];
}

export const WEEKDAYS = ['SUN', 'MON', 'TUE', 'WED', 'THU', 'FRI', 'SAT'];
const MONTHS = ['JAN', 'FEB', 'MAR', 'APR', 'MAY', 'JUN', 'JUL', 'AUG', 'SEP', 'OCT', 'NOV', 'DEC'];
const LEAP_YEAR = 2024;

const FIELDS: CronField[] = [
  { what: 'minute', least: 0, most: 59 },
  { what: 'hour', least: 0, most: 23 },
  { what: 'day of the month', least: 1, most: 31 },
  { what: 'month', least: 1, most: 12, names: MONTHS },
  { what: 'weekday', least: 0, most: 7, names: WEEKDAYS },
];

/** Reads a Unix cron expression. If it cannot, it answers with the rest of a sentence that says why. */
export function parseCron(text: string): Cron | string {
  const texts = text.trim().split(/\s+/);
  if (texts.length !== FIELDS.length) return 'must be a cron expression of five fields, such as "30 6 * * MON-FRI"';

  const fields: (number[] | undefined)[] = [];
  for (const [index, field] of FIELDS.entries()) {
    const spelled = texts[index] ?? '';
    const terms = spelled.split(',').map((term) => valuesOf(term, field));
    if (terms.some((values) => values.length === 0))
      return `has "${spelled}" for the ${field.what}. Use *, values from ${field.least} to ${field.most}, rising ranges, lists and steps such as */5`;
    const values = terms.flat().map((value) => (field.names === WEEKDAYS ? value % WEEKDAYS.length : value));
    fields.push(spelled === '*' ? undefined : [...new Set(values)].sort((a, b) => a - b));
  }

  const [minutes, hours, days, months, weekdays] = fields;
  if (days && weekdays && [texts[2], texts[4]].some((spelled) => spelled?.startsWith('*')))
    return 'has a step over * in one day field and a limit in the other, on which crons disagree. List the days';
  const exists = (month: number): boolean => (days?.[0] ?? 1) <= new Date(Date.UTC(LEAP_YEAR, month, 0)).getUTCDate();
  if (!weekdays && months && !months.some(exists)) return 'names a day that none of its months has';
  return { minutes, hours, days, months, weekdays };
}

/** None, if the term is wrong. */
function valuesOf(term: string, { least, most, names = [] }: CronField): number[] {
  const [, all, from = '', to, step] = /^(?:(\*)|(\w+)(?:-(\w+))?)(?:\/([1-9]\d?))?$/.exec(term.toUpperCase()) ?? [];
  const numberOf = (word: string): number =>
    names.includes(word) ? names.indexOf(word) + least : /^\d+$/.test(word) ? Number(word) : Number.NaN;
  const first = all ? least : numberOf(from);
  const end = to === undefined ? (all || step ? most : first) : numberOf(to);
  const last = to === 'SUN' && end < first ? most : end;
  if (!(least <= first && first <= last && last <= most)) return [];
  const stride = Number(step ?? 1);
  return Array.from({ length: Math.floor((last - first) / stride) + 1 }, (_, index) => first + index * stride);
}

export function cronText({ minutes, hours, days, months, weekdays }: Cron): string {
  return [minutes, hours, days, months, weekdays].map((values) => values?.join(',') ?? '*').join(' ');
}
