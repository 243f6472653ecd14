import type { Overview } from '../../api/routes/overview.ts';
import type { Query } from '../requests/client.ts';
import { DAY_MS, sum } from '../ui/format.ts';

export type Counts = Overview['total'];
export type Day = Counts & { day: string };

/** The address of the runs behind a figure. */
export type RunsLink = (narrowing?: Query) => string;

export const OUTCOMES = ['succeeded', 'skipped', 'failed'] as const;

export const endedIn = (counts: Counts): number => sum(OUTCOMES.map((outcome) => counts[outcome]));

export function totalOf(some: Counts[]): Counts {
  const of = (key: keyof Counts): number => sum(some.map((each) => each[key]));
  return {
    succeeded: of('succeeded'),
    failed: of('failed'),
    skipped: of('skipped'),
    slaMet: of('slaMet'),
    slaMissed: of('slaMissed'),
  };
}

/** Each day of the period, those without runs too. */
export function daysOf({ from, to, days }: Overview): Day[] {
  return Array.from({ length: (Date.parse(to) - Date.parse(from)) / DAY_MS + 1 }, (_, index) => {
    const day = new Date(Date.parse(from) + index * DAY_MS).toISOString().slice(0, 10);
    return { day, ...totalOf(days.filter((each) => each.day === day)) };
  });
}
