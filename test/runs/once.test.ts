import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { load, pipeline, source, TestProject } from '../support/project.ts';

const FIELDS = { id: 'int', v: 'int' };
const ids = async (project, table = 'staging.a') =>
  (await project.rows(`select id from t.${table} order by id`)).flat();
const statuses = (runs) => runs.map(({ pipeline: name, status }) => `${name} ${status}`);
const copy = (name, inputs, steps = [], more = {}) =>
  pipeline(name, inputs, steps, [{ table: { name: `service.${name}`, mode: 'overwrite' } }], more);

describe('deliveries', () => {
  test('the same content again is a skipped run, and new content under the same name is a delivery', async () => {
    const project = new TestProject([...load('a', FIELDS), copy('b', { a: { table: 'staging.a' } })]);
    const drop = async (id) => statuses(await project.drop('a/1.csv', `id\n${id}`));

    expect(await drop(1)).toEqual(['a_load succeeded', 'b succeeded']);
    expect(await drop(1)).toEqual(['a_load skipped']);
    expect(await drop(1)).toEqual(['a_load skipped']);
    await drop(2);
    await drop(1);
    expect(await ids(project, 'service.b')).toEqual([1, 1, 2]);
    expect(
      Object.values(project.files('landing'))
        .map(String)
        .filter((text) => text.startsWith('id')),
    ).toHaveLength(5);
  });

  test('each file of one drop is evaluated alone, and a bad one stops no other', async () => {
    const project = new TestProject(load('a', FIELDS, { steps: [{ deduplicate: { keys: 'id' } }] }));
    const files = ['id\n1\n1', 'id\nx', 'id\n1'].map((content, index) => project.write(`${index}.csv`, content));

    expect((await project.cli('drop', ...files, '--to', 't/a/')).code).toBe(1);
    expect(await ids(project)).toEqual([1, 1]);
    expect(statuses(await project.drop('a/4.csv', 'id\n4'))).toEqual(['a_load succeeded']);
  });

  test('a failed file loads once its definition is mended, unless its correction has come', async () => {
    const project = new TestProject(
      load('a', FIELDS, { source: { checks: [{ condition: 'id < 5', onFailure: 'fail' }] } }),
    );
    await project.drop('a/1.csv', 'id\n10');
    await project.drop('a/2.csv', 'id\n20');
    await project.load('a/2.csv', 'id\n2');
    expect(statuses(await project.json('run', 'a_load'))).toEqual(['a_load skipped']);

    project.define(load('a', FIELDS));
    await project.json('run', 'a_load');
    expect(await ids(project)).toEqual([2, 10]);
  });

  test('a file that failed and loads late does not undo a later one', async () => {
    const targets = [
      { table: { name: 'staging.merged', mode: 'merge', keys: 'v' } },
      { table: { name: 'staging.parts', mode: 'overwrite', replace: 'partitions', partitionBy: 'v' } },
      { file: { path: 'out.csv', mode: 'overwrite' } },
    ];
    const define = (checks) => load('a', FIELDS, { source: { checks }, table: { mode: 'overwrite' }, targets });
    const project = new TestProject(define([{ condition: 'id > 5', onFailure: 'fail' }]));
    await project.drop('a/1.csv', 'id,v\n1,1\n2,2');
    await project.load('a/2.csv', 'id,v\n9,1');
    project.define(define([]));
    await project.json('run');

    expect([await ids(project), await ids(project, 'staging.merged'), await ids(project, 'staging.parts')]).toEqual([
      [9],
      [2, 9],
      [2, 9],
    ]);
    expect(project.exports()).toEqual({ 'out.csv': 'id,v\n9,1\n' });
  });

  test('the commit, and not the queue, decides what is loaded', async () => {
    const project = new TestProject(load('a', FIELDS, { targets: [{ file: { path: 'out' } }] }));
    for (const id of [1, 2, 3]) await project.load(`a/${id}.csv`, `id\n${id}`);
    for (const name of ['loaded', 'subscriptions', 'runs'])
      rmSync(join(project.lake, 'ops', name), { recursive: true });

    expect(statuses(await project.json('run'))).toEqual(Array(3).fill('a_load skipped'));
    expect(await ids(project)).toEqual([1, 2, 3]);
  });
});

describe('changed definitions', () => {
  test('a renamed pipeline repeats nothing', async () => {
    const [definition, loader] = load('a', FIELDS, { targets: [{ file: { path: 'out' } }] });
    const project = new TestProject([definition, loader]);
    for (const id of [1, 2]) await project.load(`a/${id}.csv`, `id\n${id}`);
    project.define([definition, { ...loader, name: 'renamed' }]);
    await project.load('a/3.csv', 'id\n3');

    expect(await ids(project)).toEqual([1, 2, 3]);
    expect(Object.keys(project.exports())).toHaveLength(3);
  });

  test('only one pipeline takes over a former name, and may take it back', async () => {
    const only = (name, id) =>
      pipeline(name, { a: { source: 'a' } }, [{ filter: `v = ${id}` }], [{ table: { name: 'staging.a' } }]);
    const project = new TestProject([source('a', FIELDS), only('first', 1)]);
    await project.load('a/1.csv', 'id,v\n1,1\n2,2');
    project.define([source('a', FIELDS), only('renamed', 1)]);
    expect(await project.json('run')).toMatchObject([
      { status: 'skipped', warnings: [expect.stringContaining('t.first wrote these rows')] },
    ]);
    await project.load('a/2.csv', 'id,v\n3,1\n4,2');
    for (const name of ['renamed', 'first']) {
      project.define([source('a', FIELDS), only(name, 1), only('added', 2)]);
      await project.json('run');
      expect(await ids(project)).toEqual([1, 2, 3, 4]);
    }
  });

  test('a corrected file stays given up, and its correction says so', async () => {
    const project = new TestProject(load('a', FIELDS, { source: { maxRejected: 0 } }));
    for (const _ of [1, 2]) await project.drop('a/1.csv', 'id,v\n1,1\n2,bad');
    expect((await project.load('a/1.csv', 'id,v\n1,1\n2,2')).warnings).toEqual([
      expect.stringContaining('takes the place of the version'),
    ]);
    const [definition, loader] = load('a', FIELDS, { targets: [{ table: { name: 'staging.more' } }] });
    project.define([definition, { ...loader, name: 'renamed' }]);
    await project.json('run');
    expect([await ids(project), await ids(project, 'staging.more')]).toEqual([
      [1, 2],
      [1, 2],
    ]);
  });

  test.each([{ derive: { v: 'v::INT' } }, { select: { columns: ['id', { column: 'v', type: 'int' }] } }])(
    'so does one that failed in %j',
    async (step) => {
      const fields = { id: 'int', v: 'string' };
      const project = new TestProject(load('a', fields, { steps: [step] }));
      await project.drop('a/1.csv', 'id,v\n1,1\n2,x');
      await project.load('a/1.csv', 'id,v\n1,1\n2,2');
      project.define(load('a', fields, { steps: [{ filter: "v <> 'x'" }, step] }));
      await project.json('run');
      expect(await ids(project)).toEqual([1, 2]);
    },
  );

  test('a file that one pipeline gave up and another loaded still reaches a third', async () => {
    const strict = load('strict', { v: { type: 'int', required: true } }, { source: { file: { path: 'a/*' } } });
    const project = new TestProject([...load('a', FIELDS), ...strict]);
    await project.drop('a/1.csv', 'id\n1');
    await project.load('a/1.csv', 'id,v\n2,2');
    project.define([...load('a', FIELDS), ...strict, ...load('third', FIELDS, { source: { file: { path: 'a/*' } } })]);
    await project.json('run');
    expect(await ids(project, 'staging.third')).toEqual([1, 2]);
  });

  test('a pipeline that comes back later under another name repeats nothing', async () => {
    const [definition, loader] = load('a', FIELDS);
    const other = load('b', FIELDS, { table: { name: 'staging.a' } });
    const project = new TestProject([definition, loader, ...other]);
    await project.load('a/1.csv', 'id\n1');
    project.define(other);
    await project.load('b/1.csv', 'id\n2');
    project.define([definition, { ...loader, name: 'back' }, ...other]);
    await project.json('run');
    expect(await ids(project)).toEqual([1, 2]);
  });

  test('a new table gets no file that stands rolled back', async () => {
    const project = new TestProject(load('a', FIELDS));
    const runs = [];
    for (const id of [1, 2, 3]) runs.push(await project.load(`a/${id}.csv`, `id\n${id}`));
    for (const { snapshotId } of runs.slice(0, 2)) await project.json('rollback', 't.staging.a', '--to', snapshotId);
    project.define(load('a', FIELDS, { table: { name: 'staging.more' } }));
    await project.json('run');
    expect(await ids(project, 'staging.more')).toEqual([1, 2]);
  });

  test('a deleted table is filled again, and no other gets a row twice', async () => {
    const project = new TestProject(load('a', FIELDS, { targets: [{ table: { name: 'staging.more' } }] }));
    await project.load('a/1.csv', 'id\n1');
    rmSync(join(project.lake, 'staging/t/a'), { recursive: true });
    await project.load('a/2.csv', 'id\n2');
    expect([await ids(project), await ids(project, 'staging.more')]).toEqual([
      [1, 2],
      [1, 2],
    ]);
  });

  test('a reader of tables is behind when it has changed, or its table is gone', async () => {
    const define = (steps) => [...load('a', FIELDS), copy('b', { a: { table: 'staging.a' } }, steps)];
    const project = new TestProject(define([]));
    await project.load('a/1.csv', 'id\n1\n2');
    project.define(define([{ filter: 'id > 1' }]));
    expect(statuses(await project.json('run'))).toEqual(['b succeeded']);
    rmSync(join(project.lake, 'service/t/b'), { recursive: true });
    expect(statuses(await project.json('run'))).toEqual(['b succeeded']);
    expect(await ids(project, 'service.b')).toEqual([2]);
    expect(await project.json('run')).toEqual([]);
  });

  test("a run's rejects outlast another reading of its file", async () => {
    const project = new TestProject(load('a', FIELDS));
    const { runId } = await project.load('a/1.csv', 'id\n1\nx');
    project.define(load('a', { id: 'string' }, { table: { name: 'staging.more' } }));
    await project.json('run');
    expect(await project.json('rejects')).toEqual([]);
    expect(await project.json('rejects', '--run', runId)).toMatchObject([{ line: 3 }]);
  });

  test('a new table gets the files that landed before it', async () => {
    const project = new TestProject(load('a', FIELDS));
    await project.load('a/1.csv', 'id\n1');
    project.define(load('a', FIELDS, { targets: [{ table: { name: 'staging.more' } }] }));
    await project.load('a/2.csv', 'id\n2');
    expect([await ids(project), await ids(project, 'staging.more')]).toEqual([
      [1, 2],
      [1, 2],
    ]);
  });

  test('two pipelines may each write one file to one table', async () => {
    const second = pipeline(
      'second',
      { a: { source: 'a' } },
      [{ derive: { id: '-id' } }],
      [{ table: { name: 'staging.a' } }],
    );
    const project = new TestProject([...load('a', FIELDS), second]);
    await project.load('a/1.csv', 'id\n1');
    expect(await ids(project)).toEqual([-1, 1]);
  });
});

describe('triggers', () => {
  test('a pipeline waits while one that feeds it has failed', async () => {
    const a = { a: { table: 'staging.a' } };
    const project = new TestProject(
      [
        ...load('a', FIELDS),
        copy('b', a, [{ mask: { columns: 'v', strategy: 'hash', secret: 'K' } }]),
        copy('c', { b: { table: 'service.b' } }),
        copy('d', { ...a, c: { table: 'service.c' } }, [{ join: { with: 'c', on: 'id', type: 'semi' } }]),
      ],
      { HEADRACE_SECRET_K: 'k' },
    );
    await project.load('a/1.csv', 'id\n1');
    project.env = {};
    expect(statuses(await project.drop('a/2.csv', 'id\n2'))).toEqual(['a_load succeeded', 'b failed', 'd waiting']);
    project.env = { HEADRACE_SECRET_K: 'k' };
    expect(statuses(await project.json('run'))).toEqual(['b succeeded', 'c succeeded', 'd succeeded']);
    expect(await ids(project, 'service.d')).toEqual([1, 2]);
  });

  test('a pipeline waits for its inputs, and runs when the last appears', async () => {
    const inputs = { a: { table: 'staging.a' }, b: { table: 'staging.b' } };
    const project = new TestProject([
      ...load('a', FIELDS),
      ...load('b', FIELDS),
      copy('both', inputs, [{ union: { with: 'b' } }]),
    ]);

    expect(statuses(await project.drop('a/1.csv', 'id\n1'))).toEqual(['a_load succeeded', 'both waiting']);
    expect(statuses(await project.drop('b/1.csv', 'id\n2'))).toEqual(['b_load succeeded', 'both succeeded']);
    expect(await project.json('runs', '--status', 'waiting')).toEqual([]);
    expect(await ids(project, 'service.both')).toEqual([1, 2]);
  });

  test('a second file input is read at its latest delivery, and starts nothing', async () => {
    const loader = pipeline(
      'p',
      { a: { source: 'a' }, b: { source: 'b' } },
      [{ lookup: { reference: 'b', on: 'id' } }],
      [{ table: { name: 'staging.a' } }],
    );
    const project = new TestProject([source('a', { id: 'int' }), source('b', FIELDS), loader]);
    await project.drop('b/1.csv', 'id,v\n1,1');
    await project.load('a/1.csv', 'id\n1');
    expect(await project.drop('b/0.csv', 'id,v\n1,2')).toEqual([]);
    await project.load('a/2.csv', 'id\n1');
    expect(await project.rows('select v from t.staging.a order by _delivery_id')).toEqual([[1], [2]]);
  });

  test.each([{ trigger: 'manual' }, { schedule: '0 6 * * *' }])(
    'with %j a pipeline runs only when asked',
    async (more) => {
      const [definition, loader] = load('a', FIELDS);
      const project = new TestProject([
        definition,
        { ...loader, ...more },
        copy('b', { a: { table: 'staging.a' } }, [], { ...more, tags: ['daily'] }),
      ]);

      expect(await project.drop('a/1.csv', 'id\n1')).toEqual([]);
      expect(statuses(await project.json('run', 'a_load'))).toEqual(['a_load succeeded']);
      expect(statuses(await project.json('run', '--tags', 'daily'))).toEqual(['b succeeded']);
      expect(statuses(await project.json('run', 'a_load'))).toEqual(['a_load skipped']);
    },
  );
});

test('a run records what it did, and SQL can ask', async () => {
  const project = new TestProject(load('a', FIELDS, { steps: [{ filter: 'id > 1' }] }));
  const run = await project.load('a/1.csv', 'id,v\n1,1\n2,2\nx,3');

  expect(await project.json('runs')).toEqual([run]);
  expect(run).toMatchObject({
    pipeline: 'a_load',
    status: 'succeeded',
    trigger: 'file',
    engine: 'duckdb',
    rows: { read: 3, rejected: 1, written: 1 },
    files: [{ file: 't/a/1.csv', size: 16 }],
    steps: [{ step: 'filter', rowsIn: 2, rowsOut: 1 }],
    snapshotId: (await project.json('snapshots', 't.staging.a'))[0].snapshotId,
    error: null,
  });
  const query =
    'select run_id, definition_hash, snapshot_id, steps[1].rows_out, ended_at >= started_at from ops.pipeline_runs';
  expect(await project.rows(query)).toEqual([[run.runId, run.definitionHash, run.snapshotId, '1', true]]);

  project.define(load('a', FIELDS, { steps: [{ filter: 'id > 2' }] }));
  expect((await project.load('a/2.csv', 'id\n3')).definitionHash).not.toBe(run.definitionHash);
});
