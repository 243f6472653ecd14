export const NOTHING = '–';
export const DAY_MS = 86_400_000;

const WHOLE = new Intl.NumberFormat('en');
const SHORT_DAY = new Intl.DateTimeFormat('en-GB', { day: 'numeric', month: 'short', timeZone: 'UTC' });
const RELATIVE = new Intl.RelativeTimeFormat('en');

export const number = (value: number): string => WHOLE.format(value);
export const counted = (count: number, noun: string): string => `${number(count)} ${noun}${count === 1 ? '' : 's'}`;
export const capitalised = (text: string): string => text.charAt(0).toUpperCase() + text.slice(1);
export const shortDay = (day: string): string => SHORT_DAY.format(new Date(day));
export const sum = (values: number[]): number => values.reduce((total, each) => total + each, 0);

/** In UTC, as are the ids of runs, the overview's days and the logs. */
export const instant = (iso: string): string => iso.slice(0, 19).replace('T', ' ');

/** Rounded down, so that 100% means all. */
export function share(part: number, whole: number): string {
  if (whole === 0) return NOTHING;
  return part === whole ? '100%' : `${(Math.floor((part * 1000) / whole) / 10).toFixed(1)}%`;
}

export function duration(ms: number | null): string {
  if (ms === null) return NOTHING;
  if (ms < 59_950) return ms < 999.5 ? `${Math.round(ms)} ms` : `${(ms / 1000).toFixed(1)} s`;
  const seconds = Math.round(ms / 1000);
  const minutes = Math.floor(seconds / 60);
  return minutes < 60 ? `${minutes} min ${seconds % 60} s` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

export function ago(iso: string): string {
  const minutes = Math.floor((Date.now() - Date.parse(iso)) / 60_000);
  if (minutes < 1) return 'just now';
  if (minutes < 60) return RELATIVE.format(-minutes, 'minute');
  const hours = Math.floor(minutes / 60);
  return hours < 48 ? RELATIVE.format(-hours, 'hour') : RELATIVE.format(-Math.floor(hours / 24), 'day');
}

export function bytes(count: number | null): string {
  if (count === null) return NOTHING;
  const power = Math.min(4, Math.floor(Math.log10(count || 1) / 3));
  return `${(count / 1000 ** power).toFixed(power && 1)} ${['B', 'kB', 'MB', 'GB', 'TB'][power]}`;
}

const UNITS: Record<string, string> = { D: 'd', H: 'h', M: 'min', S: 's' };

/** Of an ISO 8601 duration, such as PT1H30M. */
export function period(iso: string): string {
  const [, ...parts] = /^P(\d+D)?(?:T(\d+H)?(\d+M)?(\d+S)?)?$/.exec(iso) ?? [];
  return parts.flatMap((part) => (part ? `${part.slice(0, -1)} ${UNITS[part.slice(-1)]}` : [])).join(' ') || iso;
}
