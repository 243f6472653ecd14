import { expect, test } from 'vitest';
import { load, TestProject } from '../support/project.ts';

const FIELDS = { id: 'int', code: 'string' };
const checked = (checks, more) => new TestProject(load('a', FIELDS, { source: { checks, ...more } }));
const faults = async (project) => (await project.json('rejects')).map(({ line, field, value }) => [line, field, value]);

test.each([
  [{ condition: 'id < 3' }, [[5, 'id', '3']]],
  [{ unique: 'id' }, [[4, 'id', '2']]],
  [{ field: 'code', in: ['ab', "o'k"] }, [[4, 'code', 'abc']]],
  [{ field: 'id', in: [1, 2] }, [[5, 'id', '3']]],
  [{ field: 'code', pattern: "ab|o'k" }, [[4, 'code', 'abc']]],
  [{ field: 'code', references: { file: 'common/codes.csv', column: 'Known' } }, [[4, 'code', 'abc']]],
])('%j quarantines the rows that fail it, and lets null pass', async (check, expected) => {
  const project = checked([check]);
  project.write('pipelines/common/codes.csv', "known\nab\no'k\nab\n");
  const run = await project.load('a/1.csv', "id,code\n1,ab\n2,o'k\n2,abc\n3,\n,ab\n,ab\n");

  expect(await faults(project)).toEqual(expected);
  expect(run.rows).toEqual({ read: 6, rejected: 1, written: 5 });
});

test('a row that is quarantined for another reason does not use up its unique value', async () => {
  const project = checked([{ unique: ['id'] }, { name: 'short', condition: 'length(code) = 1' }]);
  await project.load('a/1.csv', 'id,code\n1,long\n1,a\n');

  expect(await project.rows('select code from t.staging.a')).toEqual([['a']]);
  expect((await project.json('rejects'))[0].reason).toMatch(/^short: /);
});

test('a check may warn or fail instead', async () => {
  const project = checked([
    { condition: 'id < 10', onFailure: 'warn' },
    { condition: 'id < 100', onFailure: 'fail' },
  ]);
  const [warned] = await project.drop('a/1.csv', 'id,code\n1,a\n10,b\n11,c\n');
  const [failed] = await project.drop('a/2.csv', 'id,code\n1,a\n100,b\n');

  expect(warned.warnings).toEqual(['t/a/1.csv, line 3, id: The check id < 10 is false. (2 rows in all)']);
  expect(failed).toMatchObject({ status: 'failed', error: expect.stringContaining('t/a/2.csv, line 3, id') });
  expect(await project.rows('select count(*)::int from t.staging.a')).toEqual([[3]]);
});

test('a file waits for the table that its check refers to', async () => {
  const checks = [{ field: 'id', references: { table: 'staging.known' } }];
  const project = new TestProject([...load('a', FIELDS, { source: { checks } }), ...load('known', { id: 'long' })]);

  expect(await project.drop('a/1.csv', 'id,code\n1,a\n2,b\n')).toMatchObject([{ status: 'waiting' }]);
  expect(await project.drop('known/1.csv', 'id\n2\n')).toMatchObject([
    { pipeline: 'known_load' },
    { pipeline: 'a_load', rows: { read: 2, rejected: 1, written: 1 } },
  ]);
});

test.each([
  [undefined, 3, 'succeeded'],
  [undefined, 4, 'failed'],
  [0, 1, 'failed'],
  [2, 2, 'succeeded'],
  [2, 3, 'failed'],
  ['25%', 1, 'succeeded'],
  ['25%', 2, 'failed'],
])('with maxRejected %s, %i bad rows of 4 mean that the run %s', async (maxRejected, bad, status) => {
  const project = checked([], { maxRejected });
  const [run] = await project.drop('a/1.csv', `id,code\n${'x,a\n'.repeat(bad)}${'1,a\n'.repeat(4 - bad)}`);

  expect(run).toMatchObject({ status, rows: { read: 4, rejected: bad, written: status === 'failed' ? 0 : 4 - bad } });
  expect(await project.json('rejects')).toHaveLength(bad);
});
