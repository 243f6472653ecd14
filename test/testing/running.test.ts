import { createHmac } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { load, pipeline, TestProject } from '../support/project.ts';

/** Tests of `a_load` unless they say otherwise, each as YAML text by its name. */
function withTests(definitions, tests) {
  const project = new TestProject(definitions);
  const documents = Object.entries(tests).map(
    ([name, body]) => `kind: test\nname: ${name}\n${body.includes('pipeline:') ? '' : 'pipeline: a_load\n'}${body}`,
  );
  project.write('pipelines/t/tests.yaml', documents.join('\n---\n'));
  return project;
}

/** By test: null if it passed, and else its difference. */
async function differences(project) {
  const { stdout, stderr } = await project.cli('test', '--format', 'json');
  if (stdout === '') throw new Error(stderr);
  return Object.fromEntries(JSON.parse(stdout).map(({ name, difference }) => [name, difference]));
}

const rows = (given, expected, more = '') =>
  `given: { a: ${given} }\nexpect: { rows: { staging.a: ${expected} }, ${more} }`;

test("the example's tests pass under any environment, with no lake and nothing left behind", async () => {
  const project = new TestProject([]);
  project.pipelines = join(import.meta.dirname, '../../pipelines');
  const scratch = join(project.dir, 'scratch');
  mkdirSync(scratch);
  const { code, stdout } = await project.spawn(['test', '--env', 'prod'], {
    env: { TMPDIR: scratch, JITI_FS_CACHE: 'false' },
  });
  expect([code, ...stdout.split('\n')]).toEqual([
    0,
    '✓ keeps_the_latest_valid_row (shop.customer_load)',
    '✓ bands_paid_orders (shop.sales)',
    '✓ a_year_older_on_the_birthday (spend.member_age)',
    '✓ march_stands_in_for_the_leap_day (spend.member_age)',
    '✓ totals_are_known_after_their_period (spend.period_spend)',
    '✓ averages_rows_and_compares_days (spend.period_spend)',
    '✓ rolls_over_thirty_days (spend.recent_spend)',
    '✓ an_offer_sees_only_its_past (spend.training)',
    '',
  ]);
  expect([existsSync(project.lake), readdirSync(scratch)]).toEqual([false, []]);
});

test('values are compared by type, and numbers keep their spelling', async () => {
  const fields = {
    s: 'string',
    n: 'long',
    d: 'decimal(30,2)',
    f: 'float',
    t: 'timestamp',
    b: 'boolean',
    l: 'list<long>',
  };
  const project = withTests(load('a', fields), {
    alike: rows(
      '[{ n: 007, d: 10.5, f: 0.1, t: "2026-03-25 16:30+02:00", b: TRUE, l: [9007199254740993, null] }]',
      '[{ N: 7, d: 10.500, f: 1e-1, t: 2026-03-25T14:30:00Z, b: 1, l: [9007199254740993, ~], s: null }]',
    ),
    spelled: rows(
      '[{ s: 007 }, { s: 1.10 }, { s: 0x10 }, { s: 1e3 }, { s: True }, { s: "" }, { s: "it\'s\\n\\"" }]',
      '[{ s: "007" }, { s: "1.10" }, { s: "0x10" }, { s: "1e3" }, { s: "True" }, { s: "" }, { s: "it\'s\\n\\"" }]',
    ),
    near: rows(
      '[{ s: 1.10, n: 9007199254740993, d: 1234567890123456789.01, t: 2026-03-25T14:30:00.000001Z, b: true }]',
      '[{ s: 1.1, n: 9007199254740992, d: 1234567890123456789.02, t: 2026-03-25T14:30:00Z, b: true }]',
    ),
  });
  const { near, ...others } = await differences(project);
  expect(others).toEqual({ alike: null, spelled: null });
  expect(
    near
      .split('\n')
      .slice(2)
      .map((line) => line.trim()),
  ).toEqual([
    's: expected "1.1", got "1.10"',
    'n: expected 9007199254740992, got 9007199254740993',
    'd: expected 1234567890123456789.02, got 1234567890123456789.01',
    't: expected 2026-03-25T14:30:00Z, got 2026-03-25T14:30:00.000001Z',
  ]);
});

test('a failure shows the rows and cells that differ', async () => {
  const project = withTests(load('a', { id: 'int', name: 'string', unmentioned: 'int' }), {
    wrong: `given:
  a: [{ id: 1, name: same }, { id: 2, name: "b\\e[2J\\u00a0\\u009b" }, { id: 4 }, { id: x }]
expect:
  rows:
    bronze.a:
      - { id: 3, name: gone }
      - { id: 2, name: b }
      - { id: 1 }
  rejects: [{ row: 1, reason: whole }]`,
    right: rows('[]', '[]'),
  });
  const { code, stdout, stderr } = await project.cli('test');
  expect([code, stderr]).toEqual([1, '\n✗ 1 of 2 tests failed.\n']);
  expect(stdout).toBe(`✗ wrong (t.a_load) at ${project.pipelines}/t/tests.yaml:1
    rejects: expected 1, got 1
      missing     a, row 1: "whole"
      unexpected  a, row 4, id: The value is not an int: a whole number within 32 bits.
    bronze.a: expected 3 rows, got 3
      missing     { id: 3, name: "gone" } (line 9)
      changed     { id: 2, name: "b" } (line 10)
                    name: expected "b", got "b\\u001b[2J\\u00a0\\u009b"
      unexpected  { id: 4, name: null }
✓ right (t.a_load)
`);
});

test('rows count with their repeats, in any order unless it matters, and a long difference is cut', async () => {
  const long = 'x'.repeat(500);
  const project = withTests(load('a', { id: 'int', s: 'string' }, { steps: [{ sort: { by: 'id desc' } }] }), {
    any_order: rows('[{ id: 1, s: a }, { id: 1, s: b }, { id: 2 }]', '[{ id: 1 }, { id: 1, s: a }, { id: 2 }]'),
    repeats: rows('[{ id: 1 }, { id: 1 }]', '[{ id: 1 }]'),
    in_order: rows('[{ id: 1 }, { id: 2 }]', '[{ id: 2 }, { id: 1 }]', 'ordered: true'),
    out_of_order: rows('[{ id: 1 }, { id: 2 }]', '[{ id: 1 }, { id: 2 }]', 'ordered: true'),
    many: rows(`[${Array(50).fill('{ id: 1 }')}]`, '[]'),
    wide: rows(`[{ s: ${long}a${long} }]`, `[{ s: ${long}b${long} }]`),
  });
  expect(await differences(project)).toEqual({
    any_order: null,
    repeats: 'staging.a: expected 1 row, got 2\n  unexpected  { id: 1 }',
    in_order: null,
    out_of_order: expect.stringMatching(/another order\n {2}row 1 should be { id: 1 } .*\n {2}but is { id: 2 }$/),
    many: expect.stringMatching(/got 50\n( {2}unexpected .*\n){10} {2}and 40 more$/),
    wide: expect.stringMatching(/s: expected …x{20}bx{59}…, got …x{20}ax{59}…$/),
  });
});

test("a list has standard spellings, and text or a file goes through the source's reading", async () => {
  const fields = {
    day: { type: 'date', format: '%d/%m/%Y', column: 'When', required: true },
    who: { type: 'string', sensitive: true, default: 'nobody' },
  };
  const expected = '[{ day: 2026-02-01, who: nobody }]';
  const project = withTests(load('a', fields, { source: { file: { path: 'a/*', delimiter: '!' } } }), {
    list: rows('[{ day: 2026-02-01 }, { who: me }]', expected, 'rejects: [{ row: 2, field: DAY, reason: required }]'),
    text: rows('{ csv: "When!who\\n01/02/2026!\\n2026-02-01!" }', expected, 'rejects: [{ line: 3 }]'),
    file: rows('{ file: samples/a.csv }', expected),
  });
  project.write('pipelines/t/samples/a.csv', 'When!who\n01/02/2026!a real name');
  expect(await differences(project)).toEqual({
    list: null,
    text: null,
    file: expect.stringMatching(/who: expected "nobody", got \(sensitive\)$/),
  });
});

test('rejects and failures are those of a real run', async () => {
  const definitions = load(
    'a',
    { id: 'int', s: 'string' },
    { source: { checks: [{ condition: 'id > 0' }], maxRejected: 1 }, steps: [{ derive: { n: 'CAST(s AS INT)' } }] },
  );
  const [one, two] = ['given: { a: [{ id: 1 }, { id: 0 }] }', 'given: { a: [{ id: 1 }, { id: 0 }, { id: x }] }'];
  const project = withTests(definitions, {
    none_expected: `${one}\nexpect: { rows: { a: [{ id: 1 }] } }`,
    other_field: `${one}\nexpect: { rejects: [{ row: 2, field: s }] }`,
    other_reason: `${one}\nexpect: { rejects: [{ row: 2, reason: unique }] }`,
    too_many: `${two}\nexpect: { error: more than maxRejected }`,
    too_many_listed: `${two}\nexpect: { error: more than maxRejected, rejects: [{ row: 2 }] }`,
    other_error: `${two}\nexpect: { error: Step 1 }`,
    no_error: `${one}\nexpect: { error: Step 1 }`,
    failed_step: 'given: { a: [{ s: x }] }\nexpect: { rejects: [] }',
  });
  expect(await differences(project)).toEqual({
    none_expected: 'rejects: expected 0, got 1\n  unexpected  a, row 2, id: The check id > 0 is false.',
    other_field: expect.stringContaining('missing     a, row 2, s'),
    other_reason: expect.stringContaining('missing     a, row 2: "unique"'),
    too_many: null,
    too_many_listed: expect.stringContaining('unexpected  a, row 3, id'),
    other_error: expect.stringMatching(/^The run should fail with "Step 1", but it failed with:\n.* 2 of 3 rows/),
    no_error: 'The run should fail with "Step 1", but it succeeded.',
    failed_step: expect.stringMatching(/^The run failed:\n {2}Step 1 \(derive\): Conversion Error/),
  });
});

test('a merge leaves what it leaves in a real table', async () => {
  const csv = 'id,v\n1,5\n1,9\n1,7\n2,1';
  const project = withTests(
    load('a', { id: 'int', v: 'int' }, { table: { mode: 'merge', keys: 'id', orderBy: 'v' } }),
    {
      merged: `given: { a: { csv: ${JSON.stringify(csv)} } }
expect: { rows: { staging.a: [{ id: 1, v: 9 }, { id: 2, v: 1 }], a: [{ v: 5 }, { v: 9 }, { v: 7 }, { v: 1 }] } }`,
      null_keys: 'given: { a: [{ v: 1 }, { v: 2 }] }\nexpect: { error: null in the key }',
    },
  );
  expect(await differences(project)).toEqual({ merged: null, null_keys: null });
  await project.load('a/1.csv', csv);
  expect(await project.rows('select id, v from t.staging.a order by id')).toEqual([
    [1, 9],
    [2, 1],
  ]);
});

test('tables and lookup files are given for inputs and for checks', async () => {
  const checks = [
    { field: 'id', references: { table: 'staging.known' } },
    { field: 'code', references: { file: 'codes.csv' } },
  ];
  const lookup = { lookup: { reference: 'codes', on: 'code', fields: ['label'] } };
  const [source, loader] = load('a', { id: 'int', code: 'string' }, { source: { checks }, steps: [lookup] });
  loader.inputs.codes = { file: 'codes.csv' };
  const a = 'a: [{ id: 1, code: x }, { id: 1, code: y }, { id: 2 }]';
  const expecting = (label, row) =>
    `expect: { rows: { staging.a: [{ label: ${label} }] }, rejects: [{ row: ${row}, field: code }, { row: 3, field: id }] }`;
  const project = withTests([source, loader, ...load('known', { id: 'int' })], {
    real_file: `given: { ${a}, staging.known: [{ id: 1 }] }\n${expecting('real', 2)}`,
    given_file: `given: { ${a}, t.bronze.known: { csv: "id\\n1" }, codes: [{ code: y, label: mine }] }\n${expecting('mine', 1)}`,
  });
  project.write('pipelines/t/codes.csv', 'code,label\nx,real');
  expect(await differences(project)).toEqual({ real_file: null, given_file: null });
});

test("masks repeat under a key of the tests' own, and exports and the run's date can be expected", async () => {
  const steps = [
    { deduplicate: { keys: 'id' } },
    { derive: { day: ':runDate', run: '_run_id', line: '_line', secret: 'email' } },
    { mask: { columns: 'email', strategy: 'hash', secret: 'CRM_KEY' } },
    { mask: { columns: 'secret', strategy: 'encrypt' } },
    { aggregate: { metrics: { total: 'sum(id)' } }, as: 'totals' },
  ];
  const targets = [{ file: { path: 'out/%Y' } }, { file: { path: 'sum.csv', compression: 'gzip' }, from: 'totals' }];
  const hash = createHmac('sha256', 'headrace-test-CRM_KEY').update('a@example.com').digest('hex');
  const body = (time) => `pipeline: p\n${time}
given: { rows: [{ id: 2, email: a@example.com }, { id: 2 }, { id: 3 }] }
expect:
  rows:
    out/%Y: [{ email: ${hash}, day: 2026-03-25, run: test, line: 1 }, { email: null, line: 3 }]
    sum.csv: [{ total: 5 }]
    totals: [{ total: 5 }]`;
  const project = withTests(
    [
      ...load('a', { id: 'int', email: { type: 'string', sensitive: true } }),
      pipeline('p', { rows: { table: 'staging.a' } }, steps, targets),
    ],
    { by_date: body('runDate: 2026-03-25'), by_time: body('runTime: 2026-03-25T00:30:00+02:00') },
  );
  project.env = { HEADRACE_SECRET_CRM_KEY: 'the real key' };
  expect(await differences(project)).toEqual({ by_date: null, by_time: null });
});

test('a name picks a test, or those of a pipeline', async () => {
  const project = withTests([...load('a', { id: 'int' }), ...load('b', { id: 'int' }), ...load('c', { id: 'int' })], {
    first: rows('[]', '[]'),
    second: 'pipeline: b_load\ngiven: { b: [] }\nexpect: { rows: { b: [{ id: 1 }] } }',
  });
  const file = `${project.pipelines}/t/tests.yaml`;
  expect(await project.json('test', 't.first')).toEqual([
    { app: 't', name: 'first', pipeline: 'a_load', status: 'passed', file, line: 1, difference: null },
  ]);
  expect(await project.cli('test', 'b_load', '--format', 'csv')).toMatchObject({
    code: 1,
    stdout: `app,name,pipeline,status,file,line,difference\nt,second,b_load,failed,${file},7,"b: expected 1 row, got 0\n  missing     { id: 1 } (line 11)"\n`,
  });
  expect(await project.cli('test', 'frist')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('Did you mean "first"?'),
  });
  expect(await project.cli('test', 'c_load')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('has no tests'),
  });
});
