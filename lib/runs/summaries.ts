import type { Lake } from '../lake/adapters.ts';
import { collect, firstOf } from '../support/collections.ts';
import { DAY } from '../support/durations.ts';
import { metSla, RUNS, type RunRecord, RunRecords } from './record.ts';

/** The upper ends of the buckets, in seconds. Stored summaries count by them, so they never change. */
export const DURATION_BUCKETS = [1, 5, 15, 60, 300, 900, 3600, 14_400];

/** One pipeline's ended runs of one day, in UTC, by when they started. */
export interface Summary {
  day: string;
  app: string;
  pipeline: string;
  succeeded: number;
  failed: number;
  skipped: number;
  slaMet: number;
  slaMissed: number;
  seconds: number;
  /** How many took at most as long as each bucket's end. */
  within: number[];
  reasons: Record<string, number>;
}

interface StoredDay {
  day: string;
  summaries: Summary[];
}

const SUMMARIES = 'summaries';
/** No run goes on for so long, though one that died may be taken up later still. */
const SETTLED_AFTER = 3 * DAY;
const LONGEST_REASON = 160;

/** Of every day from one on, or of all. A day that is settled is read from its runs only once. */
export async function summariesSince(lake: Lake, since = ''): Promise<Summary[]> {
  const oldest = await firstOf(lake.store.scan<RunRecord>(RUNS));
  if (!oldest) return [];
  const first = Math.max(Date.parse(dayOf(oldest)), Date.parse(since) || 0);
  const dayAt = (instant: number): string => new Date(instant).toISOString().slice(0, 10);
  const stored = await collect(lake.store.scan<StoredDay>(SUMMARIES, 'ascending', '', dayAt(first - DAY)));
  const known = new Map(stored.map(({ day, summaries }) => [day, summaries]));
  const all: Summary[] = [];
  for (let start = first; start <= Date.now(); start += DAY) {
    const day = dayAt(start);
    const summaries = known.get(day) ?? (await summarise(new RunRecords(lake).newestFirst(day.replaceAll('-', ''))));
    if (!known.has(day) && start + SETTLED_AFTER < Date.now()) await lake.store.put(SUMMARIES, day, { day, summaries });
    all.push(...summaries);
  }
  return all;
}

export function dayOf({ runId }: RunRecord): string {
  return runId.replace(/^(\d{4})(\d\d)(\d\d).*/, '$1-$2-$3');
}

/** An error without what differs from run to run, so that those of one cause count together. */
export function reasonOf({ error, files }: RunRecord): string {
  const general = files.reduce((text, { file }) => text.replaceAll(file, 'The file'), error ?? '');
  const [sentence = ''] = general.split(/\.\s|\n|: line \d/, 1);
  return sentence
    .replace(/(?<![\w."]|Step )\d[\d,.]*(?![\w"])/g, 'N')
    .replace(/\.$/, '')
    .slice(0, LONGEST_REASON);
}

async function summarise(runs: AsyncIterable<RunRecord>): Promise<Summary[]> {
  const byPipeline = new Map<string, Summary>();
  for await (const run of runs) {
    const { app, pipeline, status } = run;
    if (status === 'running' || status === 'waiting') continue;
    const summary = byPipeline.get(`${app}.${pipeline}`) ?? {
      ...{ day: dayOf(run), app, pipeline, succeeded: 0, failed: 0, skipped: 0, slaMet: 0, slaMissed: 0, seconds: 0 },
      ...{ within: DURATION_BUCKETS.map(() => 0), reasons: Object.create(null) as Summary['reasons'] },
    };
    byPipeline.set(`${app}.${pipeline}`, summary);
    const [seconds, met] = [(run.durationMs ?? 0) / 1000, metSla(run)];
    summary[status]++;
    summary.seconds += seconds;
    summary.within = DURATION_BUCKETS.map((end, index) => (summary.within[index] ?? 0) + Number(seconds <= end));
    if (met !== undefined) summary[met ? 'slaMet' : 'slaMissed']++;
    if (status === 'failed') summary.reasons[reasonOf(run)] = (summary.reasons[reasonOf(run)] ?? 0) + 1;
  }
  return [...byPipeline.values()];
}
