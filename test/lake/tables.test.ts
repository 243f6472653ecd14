import { renameSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { load, pipeline, source, TestProject } from '../support/project.ts';

const FIELDS = { id: 'int', part: 'string', v: 'int' };
const table = (options, fields = FIELDS) => new TestProject(load('a', fields, { table: options }));
const csv = (...rows) => ['id,part,v', ...rows].join('\n');
const contents = async (project, ...more) =>
  (await project.rows('select id, part, v from t.staging.a order by all', ...more)).map(String);

test('append adds rows, each with where it came from', async () => {
  const project = table({});
  const runs = [await project.load('a/1.csv', csv('1,x,1')), await project.load('a/2.csv', csv('', '1,x,1'))];

  expect(await project.rows('select _run_id, _delivery_id, _source_file, _line from t.staging.a order by 1')).toEqual([
    [runs[0].runId, runs[0].files[0].deliveryId, 't/a/1.csv', '2'],
    [runs[1].runId, runs[1].files[0].deliveryId, 't/a/2.csv', '3'],
  ]);
});

describe('overwrite', () => {
  test('an empty file does not replace a total', async () => {
    const steps = [{ aggregate: { metrics: { n: 'count(*)' } } }];
    const targets = [{ file: { path: 'n.csv', mode: 'overwrite' } }];
    const project = new TestProject(load('a', { id: 'int' }, { steps, table: { mode: 'overwrite' }, targets }));
    await project.load('a/1.csv', 'id\n1\n2');
    expect((await project.load('a/2.csv', 'id\n')).warnings).toHaveLength(2);
    expect([await project.rows('select n from t.staging.a'), project.exports()]).toEqual([
      [['2']],
      { 'n.csv': 'n\n2\n' },
    ]);
  });

  test('replaces the table, but never with no rows unless allowed', async () => {
    const project = table({ mode: 'overwrite' });
    await project.load('a/1.csv', csv('1,x,1'));
    await project.load('a/2.csv', csv('2,y,2'));
    expect((await project.load('a/3.csv', csv())).warnings).toEqual([expect.stringContaining('allowEmpty')]);
    expect(await contents(project)).toEqual(['2,y,2']);

    project.define(load('a', FIELDS, { table: { mode: 'overwrite', allowEmpty: true } }));
    await project.load('a/4.csv', csv());
    expect(await contents(project)).toEqual([]);
  });

  test('of partitions replaces only those written, whatever their values', async () => {
    const project = table({ mode: 'overwrite', replace: 'partitions', partitionBy: 'part' });
    await project.load('a/1.csv', csv('1,../x,1', '2,,1', '3,"",1', '4,NULL,1'));
    await project.load('a/2.csv', csv('5,../x,2', '6,,2'));
    expect(await contents(project)).toEqual(['3,,1', '4,NULL,1', '5,../x,2', '6,,2']);
  });
});

describe('merge', () => {
  test('writes new rows and position deletes, and rewrites no file', async () => {
    const project = table({ mode: 'merge', keys: 'id', partitionBy: 'part' });
    await project.load('a/1.csv', csv('1,x,1', '2,x,1', ',x,1'));
    await project.load('a/2.csv', csv('2,y,2', '3,x,2', ',x,2'));

    expect(await contents(project)).toEqual(['1,x,1', '2,y,2', '3,x,2', ',x,2']);
    const { summary } = project.metadata('staging', 'a').snapshots[1];
    expect(summary).toMatchObject({ 'added-records': '3', 'added-position-deletes': '2', 'total-data-files': '3' });
  });

  test('agrees with a map, for any files in any order', () => {
    const row = fc.tuple(fc.nat(5), fc.constantFrom('x', 'y'), fc.nat(3));
    const property = fc.asyncProperty(
      fc.array(fc.array(row, { maxLength: 6 }), { minLength: 2, maxLength: 4 }),
      async (files) => {
        const project = table({ mode: 'merge', keys: 'id', orderBy: 'v', partitionBy: 'part' });
        const model = new Map();
        for (const [index, rows] of files.entries()) {
          await project.load(`a/${index}.csv`, csv(...rows));
          for (const each of rows) if (each[2] >= (model.get(each[0])?.[2] ?? 0)) model.set(each[0], each);
        }
        expect(await contents(project)).toEqual([...model.values()].map(String).sort());
      },
    );
    return fc.assert(property, { numRuns: 10 });
  });

  test('says how many rows did not replace a newer one', async () => {
    const project = table({ mode: 'merge', keys: 'id', orderBy: 'v' });
    await project.load('a/new.csv', csv('1,new,2'));
    const run = await project.load('a/old.csv', csv('1,old,1', '2,old,1'));
    expect(run).toMatchObject({ rows: { written: 1 }, warnings: [expect.stringContaining('1 row did not replace')] });
  });

  test('refuses to fold several rows with no key into one', async () => {
    const [run] = await table({ mode: 'merge', keys: 'id' }).drop('a/1.csv', csv(',x,1', ',y,2'));
    expect(run.error).toContain('several rows have null in the key');
  });

  test('of a whole table writes only what changed', async () => {
    const copy = pipeline(
      'copy',
      { a: { table: 'staging.a' } },
      [],
      [{ table: { name: 'silver.b', mode: 'merge', keys: 'id' } }],
    );
    const project = new TestProject([...load('a', FIELDS), copy]);
    await project.load('a/1.csv', csv('1,x,1', '2,x,1'));
    await project.load('a/2.csv', csv('2,x,2'));

    expect(await project.rows('select id, v from t.standardization.b order by id')).toEqual([
      [1, 1],
      [2, 2],
    ]);
    expect(project.metadata('standardization', 'b').snapshots[1].summary['added-records']).toBe('1');
  });
});

describe('evolution', () => {
  test('adds columns and widens types, and a merge still finds old rows', async () => {
    const options = { mode: 'merge', keys: 'id', partitionBy: 'id' };
    const project = table(options, { id: 'int', amount: 'decimal(4,1)', rate: 'float', tags: 'list<int>' });
    await project.load('a/1.csv', 'id,amount,rate,tags\n1,1.5,0.5,[1]\n2,2.5,0.5,[2]');
    project.define(
      load(
        'a',
        { note: 'string', id: 'long', amount: 'decimal(20,1)', rate: 'double', tags: 'list<long>' },
        { table: options },
      ),
    );
    await project.load('a/2.csv', 'id,amount,rate,tags,note\n2,12345.5,0.1,[5000000000],new');

    expect(await project.rows('select id, amount, rate, tags, note from t.staging.a order by id')).toEqual([
      ['1', '1.5', 0.5, ['1'], null],
      ['2', '12345.5', 0.1, ['5000000000'], 'new'],
    ]);
  });

  test.each([
    [{ id: 'int', part: 'string' }, {}, 'the column "v" would be removed'],
    [{ ...FIELDS, v: 'string' }, {}, '"v" would change from int to string'],
    [FIELDS, { partitionBy: 'part' }, 'it is partitioned by nothing, not by part'],
  ])('refuses %j %j, and loads the file once that is undone', async (fields, options, reason) => {
    const project = table({});
    await project.load('a/1.csv', csv('1,x,1'));
    project.define(load('a', fields, { table: options }));
    expect((await project.drop('a/2.csv', csv('2,x,2')))[0].error).toContain(reason);

    project.define(load('a', FIELDS));
    await project.json('run');
    expect(await contents(project)).toEqual(['1,x,1', '2,x,2']);
  });
});

describe('history', () => {
  test('a query reads as of a snapshot or a time', async () => {
    const project = table({ mode: 'merge', keys: 'id' });
    const first = await project.load('a/1.csv', csv('1,x,1'));
    await project.load('a/2.csv', csv('1,x,2'));
    const [, { committedAt }] = await project.json('snapshots', 't.staging.a');

    expect(await contents(project, '--as-of', first.snapshotId)).toEqual(['1,x,1']);
    expect(await contents(project, '--as-of', committedAt)).toEqual(['1,x,1']);
    expect((await project.cli('query', 'from t.staging.a', '--as-of', '2020-01-01')).stderr).toContain(
      'has no snapshot',
    );
  });

  test('a rollback undoes a file for good, and readers of the table follow', async () => {
    const total = pipeline(
      'total',
      { a: { table: 'staging.a' } },
      [{ aggregate: { metrics: { v: 'sum(v)' } } }],
      [{ table: { name: 'service.total', mode: 'overwrite' } }],
    );
    const project = new TestProject([...load('a', FIELDS), total]);
    await project.load('a/1.csv', csv('1,x,1'));
    await project.load('a/2.csv', csv('2,x,20'));
    await project.json('rollback', 't.staging.a');
    await project.load('a/2.csv', csv('2,x,20'));

    expect(await project.rows('select v from t.service.total')).toEqual([['1']]);
    await project.load('a/3.csv', csv('3,x,3'));
    expect(await contents(project)).toEqual(['1,x,1', '3,x,3']);
    expect(await project.rows('select action from ops.audit_log')).toEqual([['rollback']]);
  });
});

describe('the lake', () => {
  test('records its format version, and refuses a later one', async () => {
    const project = table({});
    await project.load('a/1.csv', csv('1,x,1'));
    expect(JSON.parse(project.files('.')['lake.json'])).toEqual({ formatVersion: 1 });

    project.write('lake/lake.json', '{"formatVersion": 2}');
    expect(await project.cli('runs')).toMatchObject({ code: 1, stderr: expect.stringContaining('Upgrade Headrace') });
  });

  test('that has moved says so, and does not write to its old place', async () => {
    const project = table({});
    await project.load('a/1.csv', csv('1,x,1'));
    renameSync(project.lake, `${project.lake}2`);
    project.lake += '2';
    expect((await project.drop('a/2.csv', csv('2,x,1')))[0].error).toContain('Run "headrace relocate"');
  });

  test('may have any name', async () => {
    const project = table({ mode: 'merge', keys: 'id', partitionBy: 'part' });
    project.lake += "/it's [1]* k=v %20 é";
    await project.load('a/1.csv', csv('1,x,1', 'bad,x,1'));
    await project.load('a/2.csv', csv('1,x,2'));
    expect(await contents(project)).toEqual(['1,x,2']);
    expect(await project.json('rejects')).toHaveLength(1);
  });
});

test('a sort holds in a table that is large enough to be written in no order', async () => {
  const steps = [{ sql: 'select unnest(range(id)) as n from a' }, { sort: { by: 'n', direction: 'desc' } }];
  const project = new TestProject([
    source('a', { id: 'int' }),
    pipeline('p', { a: { source: 'a' } }, steps, [{ table: { name: 'staging.a' } }]),
  ]);
  await project.load('a/1.csv', 'id\n500000');
  const placed = 'select n + row_number() over () as sum from t.staging.a';
  expect(await project.rows(`select sum::int, count(*)::int from (${placed}) group by sum limit 2`)).toEqual([
    [500_000, 500_000],
  ]);
});
