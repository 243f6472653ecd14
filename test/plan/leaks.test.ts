import { describe, expect, test } from 'vitest';
import { load, pipeline, TestProject } from '../support/project.ts';

const PEOPLE = load('people', { id: 'int', email: { type: 'string', sensitive: true }, city: 'string' });
const SERVICE = { table: { name: 'service.out', mode: 'overwrite' } };

function leaksOf(steps, target = SERVICE, more = []) {
  const inputs = { people: { table: 'staging.people' }, visits: { table: 'staging.visits' } };
  const visits = load('visits', { id: 'int', address: 'string' });
  return new TestProject([...PEOPLE, ...visits, ...more, pipeline('p', inputs, steps, [target])]).mistakes();
}

test('shows the path of a leak through expressions, tables and joins', async () => {
  const project = new TestProject([
    ...PEOPLE,
    pipeline(
      'domains',
      { people: { table: 'staging.people' } },
      [{ sql: "SELECT id, split_part(email, '@', 2) AS domain FROM people" }],
      [{ table: { name: 'standardization.domains', mode: 'overwrite' } }],
    ),
    pipeline(
      'report',
      { people: { table: 'staging.people' }, domains: { table: 'standardization.domains' } },
      [{ select: { columns: ['id'] } }, { join: { with: 'domains', on: 'id', fields: { host: 'domain' } } }],
      [SERVICE],
    ),
  ]);
  expect(await project.mistakes()).toEqual([
    `7: The sensitive field t.people.email reaches the service table t.service.out unmasked, in "host". Mask the column or leave it out.
    t.people.email
  → t.staging.people.email
  → t.domains step 1 (sql) domain
  → t.standardization.domains.domain
  → t.report step 2 (join) host
  → t.service.out: host`,
  ]);
});

test.each([SERVICE, { table: { name: 'gold.out', mode: 'overwrite' } }, { file: { path: 'out' } }, { display: {} }])(
  '%j is no place for a sensitive field',
  async (target) => {
    expect(await leaksOf([], target)).toEqual([expect.stringContaining('t.people.email reaches')]);
  },
);

test.each([
  [{ derive: { copy: 'email' } }, { mask: { columns: 'email', strategy: 'hash' } }],
  [{ aggregate: { groupBy: 'city', metrics: { first: 'min(email)' } } }],
  [{ window: { orderBy: 'id', columns: { before: 'lag(email)' } } }, { select: { columns: ['before'] } }],
  [{ select: { columns: [{ column: 'email', as: 'address' }] } }, { union: { with: 'visits' } }],
  [{ lookup: { reference: 'people', on: 'id' }, from: 'visits', as: 'known' }, { sql: 'FROM known' }],
  [
    { sql: 'SELECT id, email AS address FROM people', as: 'changes' },
    { sql: 'FROM visits' },
    { merge: { with: 'changes', keys: 'id' } },
  ],
  [
    { join: { with: 'visits', condition: 'email = address', fields: ['address'] } },
    { select: { columns: ['address'] } },
  ],
])('leaks by %j', async (...steps) => {
  expect(await leaksOf(steps)).toEqual([expect.stringContaining('t.people.email reaches')]);
});

test.each([
  ...['redact', 'hash', 'tokenize', 'encrypt'].map((strategy) => [{ mask: { columns: 'email', strategy } }]),
  [{ aggregate: { groupBy: 'city', metrics: { people: 'count(DISTINCT email)' } } }],
  [{ deduplicate: { keys: 'email' } }, { sort: { by: 'email' } }, { select: { columns: ['id'] } }],
])('does not leak by %j', async (...steps) => {
  expect(await leaksOf(steps)).toEqual([]);
});

test('one writer that does not mask spoils a table for all its readers', async () => {
  const careless = load(
    'more',
    { address: { type: 'string', sensitive: true } },
    { table: { name: 'staging.visits' } },
  );
  expect(await leaksOf([], { ...SERVICE, from: 'visits' }, careless)).toEqual([
    expect.stringContaining('t.more.address reaches'),
  ]);
});

test('nothing runs while a leak stands', async () => {
  const project = new TestProject([PEOPLE[0], { ...PEOPLE[1], targets: [{ file: { path: 'out' } }] }]);
  await expect(project.drop('people/1.csv', 'id,email\n1,a@b.test')).rejects.toThrow('so nothing was done');
  expect(project.files('')).toEqual({});
});

describe('comparing masked columns', () => {
  const mask = (strategy, columns = 'email', from = undefined) => ({ mask: { columns, strategy }, from });
  const join = { join: { with: 'visits', type: 'semi', on: { email: 'address' } } };

  test.each([
    [[mask('redact'), { deduplicate: { keys: 'email' } }], 'is masked with redact'],
    [[mask('encrypt'), { aggregate: { groupBy: 'email', metrics: { n: 'count(*)' } } }], 'is masked with encrypt'],
    [[mask('encrypt'), { aggregate: { metrics: { n: 'count(DISTINCT email)' } } }], 'is masked with encrypt'],
    [[mask('encrypt'), join], 'is masked with encrypt'],
    [
      [
        mask('hash', 'address', 'visits'),
        { sql: 'SELECT id FROM people WHERE email NOT IN (SELECT address FROM visits)' },
      ],
      'never equals',
    ],
    [[mask('hash'), mask('tokenize', 'address', 'visits'), join], '"email" (hash) never equals "address" (tokenize)'],
    [[mask('hash', 'address', 'visits'), join, mask('hash')], '"email" (not masked) never equals "address" (hash)'],
  ])('is refused in %j', async (steps, message) => {
    expect(await leaksOf(steps)).toEqual([expect.stringContaining(message)]);
  });

  test.each([
    [mask('hash'), mask('hash', 'address', 'visits'), join],
    [mask('hash'), join],
    [mask('encrypt'), { derive: { kind: "if(email IS NULL, 'none', 'some')" } }, { deduplicate: { keys: 'kind' } }],
  ])('is fine in %j', async (...steps) => {
    expect(await leaksOf(steps)).toEqual([]);
  });
});
