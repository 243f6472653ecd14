import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { csv, featureTable, SPEND } from '../support/features.ts';
import { load, pipeline, source, TestProject } from '../support/project.ts';

const FIELDS = { id: 'long', seen: 'date', count: 'long', ratio: 'double', flag: 'boolean', tier: 'string' };
const HEADER = 'id,seen,count,ratio,flag,tier';
const TABLE = featureTable('f', FIELDS, { keys: 'id', timestamp: 'seen', defaults: { ratio: -0.5 } });

test('numbers become doubles, and each default is counted', async () => {
  const project = new TestProject(TABLE);
  const rows = [
    '1,2026-01-01,3,0.25,true,a',
    '1,2026-01-02,,NaN,,',
    '2,2026-01-01,,-Infinity,false,b',
    '3,2026-01-01,0,,,',
  ];
  const run = await project.load('f/1.csv', csv(HEADER, ...rows));
  expect(run.steps).toMatchObject([{ step: 'features', replaced: { count: 2, ratio: 3 } }]);
  expect(await project.rows('select id, "count", ratio, flag, tier from t.service.f order by id, seen')).toEqual([
    ['1', 3, 0.25, true, 'a'],
    ['1', 0, -0.5, null, null],
    ['2', 0, -0.5, false, 'b'],
    ['3', 0, -0.5, null, null],
  ]);
});

test('writes merge on the keys and the timestamp, and one with an identity twice writes nothing', async () => {
  const project = new TestProject(TABLE);
  await project.load('f/1.csv', csv(HEADER, '1,2026-01-01,1,,,', '1,2026-01-02,2,,,'));
  await project.load('f/2.csv', csv(HEADER, '1,2026-01-02,20,,,', '1,2026-01-03,30,,,'));
  const [failed] = await project.drop(
    'f/3.csv',
    csv(HEADER, '9,2026-01-01,1,,,', '1,2026-01-03,7,,,', '1,2026-01-03,7,,,'),
  );
  expect(failed.error).toBe(
    'The feature table service.f: Several rows have the same id and seen. Aggregate or deduplicate them. Found 1; the first is id = 1, seen = 2026-01-03.',
  );
  expect(await project.rows('select "count" from t.service.f order by seen')).toEqual([[1], [20], [30]]);
});

test('with overwrite, a row whose timestamp has been corrected leaves nothing behind', async () => {
  const project = new TestProject(featureTable('f', FIELDS, { keys: 'id', timestamp: 'seen', mode: 'overwrite' }));
  for (const day of ['01', '02']) await project.load('f/1.csv', csv(HEADER, `1,2026-01-${day},1,,,`));
  expect(await project.rows('select seen from t.service.f')).toEqual([['2026-01-02']]);
});

test('a row with no key or no timestamp is quarantined at its line, and counts nowhere else', async () => {
  const project = new TestProject(TABLE);
  const run = await project.load(
    'f/1.csv',
    csv(HEADER, '1,2026-01-01,1,1,,', ',2026-01-01,,,,a', '2,,5,,,', ',2026-01-01,,,,a'),
  );
  expect(run).toMatchObject({ rows: { read: 4, rejected: 3, written: 1 }, steps: [{ rejected: { rows: 3 } }] });
  expect(run.steps[0].replaced).toEqual({});
  await project.load('f/2.csv', csv(HEADER, '3,2026-01-01,1,1,,'));
  const rejects = await project.json('rejects');
  expect(rejects.map(({ file, line, field }) => [file, line, field])).toEqual([
    ['t/f/1.csv', 3, 'id'],
    ['t/f/1.csv', 4, 'seen'],
    ['t/f/1.csv', 5, 'id'],
  ]);
  expect(rejects[1].value).toBe('id = 2, seen = null, count = 5, ratio = null, flag = null, tier = null');
  expect((await project.cli('rejects')).stderr).toContain('Correct the rows where they come from');
});

test("the rejects of a table's totals are listed once, hide what is sensitive, and go when it is corrected", async () => {
  const fields = { id: 'long', team: 'string', pay: { type: 'int', sensitive: true } };
  const steps = [{ aggregate: { groupBy: 'team', metrics: { people: 'count(*)', top: 'max(pay)' } } }];
  const project = new TestProject([
    ...load('staff', fields, { table: { mode: 'merge', keys: 'id' } }),
    pipeline('teams', { staff: { table: 'staging.staff' } }, steps, [
      { features: { name: 'standardization.teams', keys: 'team' } },
    ]),
  ]);
  await project.load('staff/1.csv', csv('id,team,pay', '1,a,7001', '2,,7002'));
  await project.load('staff/2.csv', csv('id,team,pay', '3,,7003'));
  expect(await project.json('rejects')).toMatchObject([
    { file: 't.staging.staff', line: null, field: 'team', value: 'team = null, people = 2' },
  ]);
  const defined = readFileSync(join(project.pipelines, 't/all.yaml'), 'utf8');
  project.define(defined.replace('"name":"team",', '"name":"team","sensitive":true,'));
  expect(await project.json('rejects')).toMatchObject([{ value: null }]);
  await project.load('staff/3.csv', csv('id,team,pay', '2,a,7002', '3,b,7003'));
  expect(await project.json('rejects')).toEqual([]);
});

test("each increment's rejects stay listed", async () => {
  const steps = [{ deduplicate: { keys: 'id', keep: 'last' } }];
  const project = new TestProject([
    ...load('rows', { id: 'long', n: 'int' }),
    pipeline('latest', { rows: { table: 'staging.rows', incremental: true } }, steps, [
      { features: { name: 'service.f', keys: 'id' } },
    ]),
  ]);
  await project.load('rows/1.csv', csv('id,n', '1,1', ',2'));
  await project.load('rows/2.csv', csv('id,n', ',3', '1,4'));
  expect((await project.json('rejects')).map(({ file, line }) => `${file}:${line}`)).toEqual([
    't/rows/2.csv:2',
    't/rows/1.csv:3',
  ]);
  expect(await project.rows('select id, n from t.service.f')).toEqual([['1', 4]]);
});

test('the catalog lists entity, keys and features', async () => {
  const project = new TestProject([
    ...SPEND,
    ...load('other', { id: 'long' }),
    { kind: 'entity', name: 'person', primaryKey: 'member' },
  ]);
  const facts = { entity: 'person', keys: ['member'], timestamp: 'seen', features: ['total', 'visits', 'tier'] };
  expect(await project.json('catalog', 'features')).toMatchObject([{ name: 'service.spend', ...facts }]);
  expect((await project.cli('catalog')).stdout).toMatch(/service.spend +person +member +seen +total, visits, tier/);
});

test.each([
  [{ keys: 'idd' }, 'Unknown column "idd". Did you mean "id"?'],
  [{ keys: 'ratio' }, '"ratio" is double, which cannot be a key'],
  [{ keys: 'id', timestamp: 'tier' }, '"tier" is string, which cannot be a time'],
  [{ keys: ['id', 'seen'], timestamp: 'seen' }, 'Leave the "timestamp" out of the "keys"'],
  [{ keys: 'id', defaults: { tier: 1 } }, 'Unknown numeric feature "tier"'],
  [{ keys: 'id', defaults: { ratio: 'none' } }, 'must be a number'],
  [{ keys: 'id', entity: 'nobody' }, 'Unknown entity "nobody"'],
])('check refuses %j', async (target, message) => {
  expect(await new TestProject(featureTable('f', FIELDS, target)).mistakes()).toEqual([
    expect.stringContaining(message),
  ]);
});

test('check refuses a sensitive feature in the service layer, and writers that would erase features', async () => {
  const leaking = featureTable('f', { id: 'long', pay: { type: 'int', sensitive: true } }, { keys: 'id' });
  expect(await new TestProject(leaking).mistakes()).toEqual([
    expect.stringContaining('reaches the service table t.service.f'),
  ]);
  for (const target of [
    { features: { name: 'service.spend', keys: 'member', timestamp: 'seen' } },
    { table: { name: 'service.spend' } },
  ]) {
    const second = [
      source('more', { member: 'long', seen: 'timestamp', total: 'double' }),
      pipeline('more', { more: { source: 'more' } }, [], [target]),
    ];
    expect(await new TestProject([...SPEND, ...second]).mistakes()).toEqual([
      expect.stringContaining('also writes this table'),
    ]);
  }
});
