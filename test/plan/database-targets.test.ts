import { expect, test } from 'vitest';
import { compileProject } from '../../lib/plan/compile.ts';
import { maskKeysOf, secretsOf } from '../../lib/plan/secrets.ts';
import { load, pipeline, source, TestProject } from '../support/project.ts';

const FIELDS = { id: 'int', v: 'string' };
const into = (options) => ({ database: { secret: 'DB', table: 'crm.dest', ...options } });
const from = (input, options, name) => pipeline(name, { a: input }, [], [into({ table: name, ...options })]);

test('mistakes in database targets are found with no database', async () => {
  const [files, whole, increments] = [
    { source: 'a' },
    { table: 'staging.a' },
    { table: 'staging.a', incremental: true },
  ];
  const url = (jdbcUrl) => ({ secret: undefined, jdbcUrl });
  const cases = [
    [files, { secret: undefined }, 'Give exactly one of: secret, jdbcUrl'],
    [files, url('jdbc:mysql://me:hunter2@host/db'), 'must not hold a password'],
    [files, url('jdbc:oracle:thin:@host'), 'must be a URL for PostgreSQL'],
    [files, { table: 'db.crm.dest' }, 'A target is table or schema.table'],
    [files, { mode: 'merge' }, 'A merge needs "keys"'],
    [files, { mode: 'merge', keys: 'idd' }, 'Unknown column "idd". Did you mean "id"?'],
    [files, { keys: 'id' }, '"keys" needs "mode: merge"'],
    [files, { writeBatchSize: 0 }, 'writeBatchSize'],
    [files, { schemaRef: 'ids.json' }, 'The column "v" is not in ids.json'],
    [whole, {}, 'This would append the same rows on every run'],
    [increments, { mode: 'truncateInsert' }, 'would hold only the rows of one run'],
    [increments, {}, 't.a_load replaces rows of t.staging.a'],
    [{ source: 'resent' }, {}, 'a database cannot tell the rows of an earlier delivery'],
    [{ source: 'secret' }, {}, 'The sensitive field t.secret.v reaches the database table DB/p13 unmasked'],
  ];
  const project = new TestProject([
    ...cases.map(([input, options], index) => from(input, options, `p${index}`)),
    ...load('a', FIELDS, { table: { mode: 'merge', keys: 'id' } }),
    source('resent', FIELDS, { resend: 'replace' }),
    source('secret', { v: { type: 'string', sensitive: true } }),
  ]);
  project.write('pipelines/t/ids.json', JSON.stringify({ type: 'object', properties: { id: { type: 'integer' } } }));
  const mistakes = await project.mistakes();
  expect(mistakes).toEqual(
    cases.map(([, , message], index) =>
      expect.stringMatching(`^${index * 2 + 1}: .*${message.replace(/[.?]/g, '\\$&')}`),
    ),
  );
  expect(mistakes.join()).not.toContain('hunter2');
});

test('a database target shows in the graph, lineage, plan and tests, and its secret is no mask key', async () => {
  const project = new TestProject([
    source('a', FIELDS),
    pipeline('send', { a: { source: 'a' } }, [], [into({ mode: 'merge', keys: 'id' })]),
    {
      ...{ kind: 'test', name: 'last', pipeline: 'send' },
      given: { a: ['x', 'y'].map((v) => ({ id: 1, v })) },
      expect: { rows: { 'crm.dest': [{ id: 1, v: 'y' }] } },
    },
  ]);
  const end = { to: 'DB/crm.dest', toKind: 'database' };
  expect((await project.json('graph')).at(-1)).toMatchObject(end);
  expect(await project.json('lineage', 'DB/crm.dest', 'v')).toMatchObject([{ ...end, from: 't.a', fromColumn: 'v' }]);
  expect((await project.json('plan', 'send')).at(-1)).toMatchObject({ type: 'database', name: end.to });
  expect(await project.json('test')).toMatchObject([{ name: 'last', difference: null }]);
  const [plan] = (await compileProject(project.pipelines)).plans;
  expect([secretsOf(plan), maskKeysOf(plan)]).toEqual([['DB'], []]);
});

test('increments are not appended to the table that they come from', async () => {
  const incremental = { column: 'id', keys: 'id' };
  const looping = [{ table: 'accounts' }, { table: 'public.Accounts' }];
  const fine = [
    { table: 'old.accounts' },
    { table: 'accounts', secret: 'COPY' },
    { table: 'accounts', mode: 'merge', keys: 'id' },
  ];
  const mistakesOf = (target) =>
    new TestProject([
      source('a', FIELDS, { file: undefined, database: { secret: 'DB', table: 'accounts', incremental } }),
      from({ source: 'a' }, target, 'p'),
    ]).mistakes();
  expect(await Promise.all([...looping, ...fine].map(mistakesOf))).toEqual([
    ...looping.map(() => [expect.stringContaining('This appends to DB/accounts, which the pipeline reads')]),
    ...fine.map(() => []),
  ]);
});
