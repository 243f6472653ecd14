import { expect, test } from 'vitest';
import { load, pipeline, TestProject } from '../support/project.ts';

const WRITERS = [1, 2, 3, 4, 5, 6];

async function dropAtOnce(project, fileOf) {
  const results = await Promise.all(
    WRITERS.map((writer) => {
      const [key, content] = fileOf(writer);
      return project.spawn(['drop', project.write(`${writer}.csv`, content), '--to', `t/${key}`]);
    }),
  );
  expect(results.filter(({ code }) => code !== 0)).toEqual([]);
}

test('processes that write one table all commit, and what reads it ends up with all of their rows', async () => {
  const targets = [
    { table: { name: 'staging.merged', mode: 'merge', keys: 'id', orderBy: 'v' } },
    { file: { path: 'each' } },
  ];
  const total = pipeline(
    'total',
    { a: { table: 'staging.a' } },
    [{ aggregate: { metrics: { n: 'count(*)' } } }],
    [{ table: { name: 'service.total', mode: 'overwrite' } }, { file: { path: 'total.csv' } }],
  );
  const steps = [{ mask: { columns: 'name', strategy: 'tokenize' } }];
  const project = new TestProject([...load('a', { id: 'int', v: 'int', name: 'string' }, { steps, targets }), total]);
  await dropAtOnce(project, (writer) => [`a/${writer}.csv`, `id,v,name\n0,${writer},same\n${writer},${writer},same`]);

  expect(await project.rows('select id, v from t.staging.merged order by id')).toEqual([
    [0, 6],
    ...WRITERS.map((each) => [each, each]),
  ]);
  expect(await project.rows('select count(*), count(distinct name), (from t.service.total) from t.staging.a')).toEqual([
    ['12', '1', '12'],
  ]);
  expect(project.exports()['total.csv']).toBe('n\n12\n');
  expect(Object.keys(project.exports())).toHaveLength(7);
});

test('one file dropped by several processes loads once', async () => {
  const project = new TestProject(load('a', { id: 'int' }));
  await dropAtOnce(project, () => ['a/1.csv', 'id\n1']);

  expect(await project.rows('select id from t.staging.a')).toEqual([[1]]);
  expect((await project.json('runs')).map(({ status }) => status).sort()).toEqual([
    ...Array(5).fill('skipped'),
    'succeeded',
  ]);
});

test('versions of one name from several processes are all kept, and the last to land stands', async () => {
  const project = new TestProject(
    load('a', { id: 'int' }, { targets: [{ table: { name: 'staging.last', mode: 'overwrite' } }] }),
  );
  await dropAtOnce(project, (writer) => ['a/1.csv', `id\n${writer}`]);

  const landed = await project.rows('select id from t.staging.a order by _delivery_id');
  expect(landed.flat().sort()).toEqual(WRITERS);
  expect(await project.rows('select id from t.staging.last')).toEqual([landed.at(-1)]);
});
