import { existsSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { load, pipeline, TestProject } from '../support/project.ts';

const DEFINITIONS = [
  { kind: 'entity', name: 'person', primaryKey: 'id' },
  ...load(
    'people',
    { id: 'long', name: 'string', pay: { type: 'decimal(9,2)', sensitive: true } },
    { source: { owner: 'hr', entity: 'person' } },
  ),
  pipeline(
    'report',
    { people: { table: 'staging.people' } },
    [{ mask: { columns: 'pay', strategy: 'hash' } }],
    [{ table: { name: 'service.report', mode: 'overwrite' } }],
    { tags: ['daily'] },
  ),
];
const PEOPLE = 'id,name,pay\n1,"=A1, ""x""",1.5\n2,,\nthree,c,3\n4,\x1b[2J,4';

async function loaded() {
  const project = new TestProject(DEFINITIONS);
  await project.load('people/1.csv', PEOPLE);
  return project;
}

test('a drop sums up each run on standard output, and says where to look on standard error', async () => {
  const project = new TestProject(DEFINITIONS);
  const { code, stdout, stderr } = await project.spawn(['drop', project.write('1.csv', PEOPLE), '--to', 't/people/']);
  expect([code, stdout.replace(/ in [\d.]+ s/g, '')]).toEqual([
    0,
    `✓ t.people_load ← t/people/1.csv  4 read, 1 quarantined, 3 written
    → t.staging.people: 3 rows
✓ t.report  3 read, 0 quarantined, 3 written
    → t.service.report: 3 rows
`,
  ]);
  expect(stderr).toContain(`headrace rejects --lake ${project.lake}`);
});

test('many runs end with a total that names the failures', async () => {
  const project = new TestProject(load('a', { id: 'int' }));
  const files = ['1', '2', 'x', '4', '5', '6\nx'].map((rows, index) => project.write(`${index}.csv`, `id\n${rows}`));
  const { code, stdout } = await project.cli('drop', ...files, '--to', 't/a/');
  expect([code, stdout.split('\n').slice(-3)]).toEqual([
    1,
    ['6 runs: 5 succeeded, 1 failed. 2 rows quarantined.', 'Failed: t/a/2.csv', ''],
  ]);
  expect((await project.cli('run')).stdout).toContain('t/a/2.csv failed under this same definition');
});

describe('formats', () => {
  const QUERY = ['query', 'select id, name, pay from t.bronze.people order by id'];

  test('JSON has long and decimal values as text', async () => {
    expect((await (await loaded()).json(...QUERY)).slice(0, 2)).toEqual([
      { id: '1', name: '=A1, "x"', pay: '1.50' },
      { id: '2', name: null, pay: null },
    ]);
  });

  test('CSV keeps a formula as text', async () => {
    const { stdout } = await (await loaded()).cli(...QUERY, '--format', 'csv');
    expect(stdout.split('\n').slice(0, 3)).toEqual(['id,name,pay', `1,"'=A1, ""x""",1.50`, '2,,']);
  });

  test('a table shows control characters, and does not send them', async () => {
    expect((await (await loaded()).cli(...QUERY)).stdout).toBe(`id  name       pay
──  ────────  ────
 1  =A1, "x"  1.50
 2
 4  \\x1b[2J   4.00
`);
  });
});

test('runs and rejects have the keys that programs rely on', async () => {
  const project = await loaded();
  const runs = await project.json('runs');
  expect(runs).toMatchObject([
    { pipeline: 'report' },
    { pipeline: 'people_load', status: 'succeeded', engine: 'duckdb', rows: { read: 4, rejected: 1, written: 3 } },
  ]);
  expect(await project.json('rejects', '--run', runs[1].runId)).toMatchObject([
    { file: 't/people/1.csv', line: 4, field: 'id', reason: expect.stringContaining('not a long') },
  ]);
  expect(await project.json('rejects', '--pipeline', 'report')).toEqual([]);
  expect(await project.json('runs', '--status', 'failed')).toEqual([]);
  expect(await project.json('runs', '--limit', '1')).toHaveLength(1);
  expect((await project.cli('runs', runs[0].runId)).stdout).toMatch(/mask +people +3 +3/);
});

test('run takes a name or tags', async () => {
  const project = await loaded();
  for (const args of [['report'], ['t.report'], ['--tags', 'daily']])
    expect(await project.json('run', ...args)).toMatchObject([{ pipeline: 'report', status: 'succeeded' }]);
  expect(await project.json('run')).toEqual([]);
});

test('the catalog lists and shows sources, entities and tables', async () => {
  const project = await loaded();
  expect((await project.json('catalog')).map(({ kind, name }) => `${kind} ${name}`)).toEqual([
    'source people',
    'entity person',
    'table staging.people',
    'table service.report',
  ]);
  expect((await project.cli('catalog', 'people')).stdout).toMatch(/owner: hr[\s\S]*pay +decimal\(9,2\) +yes/);
  expect(await project.json('catalog', 'gold.report')).toMatchObject([
    {
      writers: ['t.report'],
      snapshotId: expect.stringMatching(/^\d+$/),
      fields: [{}, {}, { name: 'pay', masked: 'hash' }],
    },
  ]);
});

test('plan shows columns, lineage and SQL, and no key', async () => {
  const project = new TestProject(DEFINITIONS, { HEADRACE_SECRET_MASK_KEY: 'hunter2' });
  const stages = await project.json('plan', 'report');
  expect(stages).toMatchObject([
    { stage: 'input', columns: [{}, {}, { sensitive: true }] },
    { stage: 'step', sql: expect.stringContaining('sha256') },
    { stage: 'target', columns: [{}, {}, { type: 'string', sensitive: false, lineage: ['t.staging.people.pay'] }] },
  ]);
  expect(JSON.stringify(stages)).not.toContain('hunter2');
});

test('commands that only read make no lake', async () => {
  const project = new TestProject(DEFINITIONS);
  for (const args of [['check'], ['runs'], ['rejects'], ['catalog'], ['query', 'from ops.pipeline_runs']])
    await project.json(...args);
  expect(existsSync(project.lake)).toBe(false);
});

test.each([
  [2, ['dorp'], 'Did you mean drop?'],
  [2, ['runs', '--format', 'xml'], 'table, json, csv'],
  [2, ['drop', 'nothing.csv', '--to', 't/people/'], 'There is no file nothing.csv.'],
  [2, ['drop', 'FILE', '--to', 'tt/people/'], 'Unknown application "tt". Did you mean "t"?'],
  [2, ['drop', 'FILE', '--to', 't/../../x.csv'], 'cannot land at'],
  [2, ['drop', 'FILE', 'FILE', '--to', 't/people/'], 'would both land at t/people/other.csv'],
  [2, ['drop', 'FILE', '--to', 't/people'], '--to t/people/'],
  [2, ['query', 'select 1', '--as-of', '2030-02-30'], 'neither a snapshot id nor a time'],
  [2, ['run', 'reprot'], 'Did you mean "report"?'],
  [2, ['catalog', 'poeple'], 'Did you mean "people"?'],
  [2, ['query', 'select 1', '--as-of', 'yesterday'], 'neither a snapshot id nor a time'],
  [1, ['drop', 'FILE', '--to', 't/persons/'], 'matches no source that a pipeline reads: t/people/*'],
  [1, ['drop', 'FILE', '--to', 't/people/'], 'has none of the expected columns'],
  [1, ['query', 'select * from t.staging.peple'], 'Did you mean "t.staging.people"?'],
  [1, ['query', 'select nmae from t.staging.people'], 'nmae'],
  [1, ['query', 'drop table t.staging.people'], 'exactly one SELECT'],
  [1, ['query', "from read_csv('FILE')"], 'no file or network'],
  [1, ['query', 'from t.restricted.vault'], 'Unknown layer'],
  [1, ['rollback', 't.staging.people'], 'no earlier snapshot'],
  [1, ['unmask', 'abc'], 'neither a token'],
])('exits with %i and no stack on %j', async (expected, args, message) => {
  const project = await loaded();
  const file = project.write('other.csv', 'a,b\n1,2');
  const { code, stderr } = await project.cli(...args.map((arg) => arg.replace('FILE', file)));
  expect([code, stderr]).toEqual([expected, expect.stringContaining(message)]);
  expect(stderr).not.toMatch(/\n\s+at /);
});

test('check exits with 1 on a mistake', async () => {
  const { code, stdout } = await new TestProject(load('a', { id: 'itn' })).spawn(['check']);
  expect([code, stdout]).toEqual([1, expect.stringMatching(/all\.yaml:1: Unknown type "itn"/)]);
});
