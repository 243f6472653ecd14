// The example's own steps. Their edge cases are in pipelines/spend/tests, and its models in test/services/features.
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { compileProject } from '../../lib/plan/compile.ts';
import { objectionTo } from '../../lib/plan/portability.ts';
import { load, pipeline, TestProject } from '../support/project.ts';

const SPEND = join(import.meta.dirname, '../../pipelines/spend');
const DAY = 86_400_000;

const PAYMENTS = { who: 'long', at: 'timestamp', amount: 'int', kind: 'string' };
const history = { per: 'who', time: 'at' };
const rollingSpend = { ...history, amount: 'amount', days: 7, as: 'week' };
const categorySpend = { ...history, amount: 'amount', column: 'kind', category: "it's", as: 'some' };
const periodTotals = { ...history, every: 'day', count: 'n', sums: { spent: 'amount' } };
const trend = { per: 'who', day: 'day', column: 'spent' };

function withSteps(definitions) {
  const project = new TestProject(definitions);
  cpSync(join(SPEND, 'steps'), join(project.pipelines, 'common'), { recursive: true });
  return project;
}

const sum = (rows) => rows.reduce((total, { amount }) => total + amount, 0);

test("each feature is what a row's own past gives, and a row with no time has none", async () => {
  // Whole days and few owners, so that ties, gaps and the ends of windows all occur.
  const payment = fc.record({
    who: fc.integer({ min: 1, max: 2 }),
    at: fc.nat(59).map((day) => Date.UTC(2028, 1, day)),
    amount: fc.integer({ min: -20, max: 200 }),
    kind: fc.constantFrom("it's", 'other'),
  });
  const payments = fc.sample(payment, { seed: 8, numRuns: 200, unbiased: true });
  const steps = [
    { filter: '"at" IS NOT NULL', as: 'days' },
    ...[{ periodTotals }, { trend }].map((step) => ({ ...step, from: 'days' })),
    { rollingSpend },
    { categorySpend },
  ];
  const project = withSteps(
    load('a', PAYMENTS, { steps, targets: [{ table: { name: 'staging.days' }, from: 'days' }] }),
  );
  const lines = payments.map(({ who, at, amount, kind }) => [who, new Date(at).toISOString(), amount, kind]);
  await project.load('a/1.csv', ['who,at,amount,kind', ...lines, "1,,5,it's"].join('\n'));

  const pastOf = (row) => payments.filter(({ who, at }) => who === row.who && at <= row.at);
  expect(
    await project.rows('select week_total::int, week_average, "some"::int from t.staging.a order by _line'),
  ).toEqual([
    ...payments.map((row) => {
      const week = pastOf(row).filter(({ at }) => at > row.at - 7 * DAY);
      const some = pastOf(row).filter(({ kind }) => kind === "it's");
      return [sum(week), expect.closeTo(sum(week) / week.length, 9), sum(some)];
    }),
    [null, null, null],
  ]);

  const days = await project.rows('select who::int, day, spent_average_30 from t.staging.days');
  expect(days).toHaveLength(new Set(payments.map(({ who, at }) => `${who} ${at}`)).size);
  expect(days.length).toBeGreaterThan(2 * 30);
  for (const [who, day, average] of days) {
    const past = pastOf({ who, at: Date.parse(day) });
    const latest = [...new Set(past.map(({ at }) => at))].sort((a, b) => b - a).slice(0, 30);
    expect(average).toBeCloseTo(sum(past.filter(({ at }) => latest.includes(at))) / latest.length, 9);
  }
});

test('a trend refuses two rows of one day', async () => {
  const project = withSteps(load('a', { who: 'long', day: 'date', spent: 'int' }, { steps: [{ trend }] }));
  const [run] = await project.drop('a/1.csv', 'who,day,spent\n1,2026-01-01,1\n1,2026-01-01,2\n');
  expect(run.error).toContain('one row for each who and day. Use "periodTotals" first');
});

test('each wrong option is one mistake', async () => {
  const cases = [
    [{ rollingSpend: { ...rollingSpend, days: 0 } }, /days/],
    [{ rollingSpend: { ...rollingSpend, as: '7 days' } }, /must be a column name/],
    [{ rollingSpend: { ...rollingSpend, per: 'whom' } }, /"whom".*"who"/],
    [{ rollingSpend: { ...rollingSpend, amount: 'kind' } }, /"kind" is string, and must be a number/],
    [{ categorySpend: { ...categorySpend, column: 'who' } }, /"who" is long, and must be text/],
    [{ periodTotals: { ...periodTotals, every: 'year' } }, /day.*month/],
    [{ periodTotals: { ...periodTotals, count: 'spent' } }, /Duplicate column "spent"/],
    [{ trend: { per: 'who', day: 'at', column: 'amount' } }, /"at" is timestamp, and must be a date/],
    [{ weekday: { time: 'amount' } }, /"amount" is int, and must be a date or timestamp/],
    [{ age: { born: 'kind' } }, /"kind" is string, and must be a date/],
  ];
  const project = withSteps([
    ...load('a', PAYMENTS),
    ...cases.map(([step], index) => pipeline(`p${index}`, { a: { table: 'staging.a' } }, [step], [{ display: {} }])),
  ]);
  expect(await project.mistakes()).toEqual(cases.map(([, message]) => expect.stringMatching(message)));
});

test('the features are portable, and an age cannot leave in a training set', async () => {
  const project = new TestProject([]);
  cpSync(SPEND, join(project.pipelines, 'spend'), { recursive: true });
  const targets = [{ trainingSet: { name: 'ages', exclude: ['member_id', 'born'] } }];
  const steps = [{ featureLookup: { table: 'standardization.member_age', asOf: ':runDate' } }];
  const leak = pipeline('leak', { members: { table: 'staging.members' } }, steps, targets);
  project.write('pipelines/spend/leak.yaml', JSON.stringify(leak));

  const { plans, problems } = await compileProject(project.pipelines, 'local');
  expect(problems).toMatchObject([{ message: expect.stringMatching(/sensitive field \S+born reaches .* in "age"/) }]);
  for (const name of ['recent_spend', 'period_spend', 'member_age', 'training']) {
    const plan = plans.find(({ id }) => id === `spend.${name}`);
    expect([name, objectionTo('athena', plan), objectionTo('spark', plan)]).toEqual([name, undefined, undefined]);
  }
});
