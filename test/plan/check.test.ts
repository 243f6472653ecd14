import { describe, expect, test } from 'vitest';
import { load, pipeline, source, TestProject } from '../support/project.ts';

const mistakes = (definitions) => new TestProject(definitions).mistakes();
const messages = async (definitions) => (await mistakes(definitions)).map((text) => text.replace(/^\d+: /, ''));
const overwrite = (name) => ({ table: { name, mode: 'overwrite' } });

test('reports every mistake at once, each at its line', async () => {
  const found = await mistakes(`kind: source
name: people
file: { path: people/*.csv }
fields:
  - { name: id, type: long, requierd: true }
  - { name: email, type: string, sensitive: true }
  - { name: age, type: integer }
  - { name: ID, type: long }
  - { name: pay, type: decimal(12,2) }
checks:
  - condition: pya > 0
---
kind: pipeline
name: first
inputs:
  people: { source: people }
  regions: { table: staging.peple }
steps:
  - fitler: id > 0
  - derive:
      older: age + 1
      shout: upper(emial)
      wrong: lower(id)
  - sql: |
      SELECT id, email
      FROM people
      WHERE pay = 'much'
targets:
  - table: { name: staging.people, mode: merg, keys: [idd] }
  - file: { path: out }
---
kind: pipeline
name: first
inputs: { p: { source: poeple } }
targets: [{ display: {} }]
`);
  expect(found.map((text) => text.split('\n')[0])).toEqual([
    '5: Unknown key "requierd". Did you mean "required"?',
    '7: Unknown type "integer". Did you mean "int"?',
    '8: Duplicate field "ID". Names ignore case.',
    '9: Put the type in quotes, or YAML cuts it at the comma: "decimal(12,2)".',
    '11: Unknown column "pya". Did you mean "pay"?',
    expect.stringMatching(/^17: Unknown table "staging.peple". Did you mean "staging.people"\?/),
    '19: Unknown step "fitler". Did you mean "filter"?',
    '22: Unknown column "emial". Did you mean "email"?',
    '23: Wrong type: lower cannot take (long). Cast an argument, or use another function.',
    expect.stringMatching(/^27: Wrong type: pay \(decimal\(12,2\)\) cannot be compared with the text 'much'/),
    '29: Unknown mode "merg". Did you mean "merge"?',
    '29: Unknown column "idd". Did you mean "id"?',
    expect.stringMatching(/^30: The sensitive field t.people.email reaches the export/),
    expect.stringMatching(/^33: Duplicate pipeline "first". It is also defined at .*all.yaml:13/),
  ]);
});

describe('files of definitions', () => {
  test.each([
    ['kind: source\nname: [a', /^2: This is not valid YAML/],
    ['kind: source\nkind: source', /^2: This is not valid YAML/],
    ['name: a', /^1: A document must say its "kind"/],
    ['kind: sorce', /^1: Unknown kind "sorce". Did you mean "source"\?/],
    ['kind: source\nname: a\nfields: [{ name: a, type: int }]', /^1: Give exactly one of: file, database, table/],
    ['kind: source\nname: a\nfile: { path: ../a }', /^3: "path" must be a relative path/],
  ])('%j', async (text, message) => {
    expect(await mistakes(text)).toEqual([expect.stringMatching(message)]);
  });

  test('one that does not parse hides nothing in the others', async () => {
    const project = new TestProject(load('a', { id: 'itn' }));
    project.write('pipelines/t/deep/er/broken.yml', 'a: "');
    expect(await project.mistakes()).toEqual([
      expect.stringContaining('Unknown type "itn"'),
      expect.stringContaining('not valid YAML'),
    ]);
  });

  test('a bad aside hides nothing in its document', async () => {
    const [people, reader] = load('a', { id: 'int' }, { steps: [{ filter: 'idd > 0' }] });
    expect(
      await messages([
        { ...people, maxRejected: 'few' },
        { ...reader, sla: '2h' },
      ]),
    ).toEqual([
      expect.stringContaining('"maxRejected" must be'),
      expect.stringContaining('"sla" must be'),
      expect.stringContaining('Unknown column "idd"'),
    ]);
  });

  test('a default keeps its spelling', async () => {
    const project = new TestProject(`
kind: source
name: a
file: { path: a/* }
fields:
  - { name: id, type: int }
  - { name: zip, type: string, default: 00501 }
  - { name: wide, type: long, default: 9007199254740993 }
  - { name: country, type: string, default: NO }
---
${JSON.stringify(load('a', {})[1])}`);
    await project.load('a/1.csv', 'id\n1');
    expect(await project.rows('select zip, wide, country from t.staging.a')).toEqual([
      ['00501', '9007199254740993', 'NO'],
    ]);
  });
});

describe('versions of a source', () => {
  const versions = [
    source('a', { old: 'int' }, { version: '1.0.0' }),
    source('a', { fresh: 'int' }, { version: '2.0.0' }),
  ];
  const reading = (version) =>
    pipeline('p', { a: { source: 'a', version } }, [{ filter: 'fresh > 0' }], [{ display: {} }]);

  test.each([
    [undefined, ['The source "a" has several versions (1.0.0, 2.0.0). Choose one with "version".']],
    ['3', ['The source "a" has no version 3. It has: 1.0.0, 2.0.0.']],
    ['1.0.0', ['Unknown column "fresh". Choose from: old.']],
    ['2.0.0', []],
  ])('%s', async (version, expected) => {
    expect(await messages([...versions, reading(version)])).toEqual(expected);
  });
});

describe('across pipelines', () => {
  const reader = (name, from, to, steps = []) => pipeline(name, { rows: { table: from } }, steps, [overwrite(to)]);

  test('columns and types follow through tables, whatever the order of the documents', async () => {
    expect(
      await messages([
        reader('last', 'silver.b', 'gold.c', [{ derive: { x: 'upper(twice)', y: 'id' } }]),
        reader('middle', 'bronze.a', 'standardization.b', [{ sql: 'SELECT id * 2 AS twice FROM rows' }]),
        ...load('a', { id: 'int' }),
      ]),
    ).toEqual([
      expect.stringMatching(/^Unknown column "id"/),
      expect.stringMatching(/^Wrong type: upper cannot take \(int\)/),
    ]);
  });

  test('a table of another application can be read but not written', async () => {
    const project = new TestProject(load('a', { id: 'int' }));
    project.write('pipelines/u/p.yaml', JSON.stringify(reader('p', 't.staging.a', 'service.b')));
    expect(await project.mistakes()).toEqual([]);
    expect((await project.drop('a/1.csv', 'id\n7')).map(({ app }) => app)).toEqual(['t', 'u']);
    project.write('pipelines/u/p.yaml', JSON.stringify(reader('p', 't.staging.a', 't.service.b')));
    expect(await project.mistakes()).toEqual([expect.stringContaining("only its own application's tables")]);
  });

  test('a cycle is shown once, with its path', async () => {
    expect(await messages([reader('p', 'staging.a', 'staging.b'), reader('q', 'staging.b', 'staging.a')])).toEqual([
      expect.stringMatching(/^Cycle: t.p → t.staging.b → t.q → t.staging.a → t.p\./),
    ]);
  });

  test('an append from a whole table is refused', async () => {
    const appending = pipeline('p', { a: { table: 'staging.a' } }, [], [{ table: { name: 'service.b' } }]);
    expect(await messages([...load('a', { id: 'int' }), appending])).toEqual([
      expect.stringContaining('would append the same rows on every run'),
    ]);
  });

  test.each([
    [{ union: { with: 'r' } }, 1],
    [{ join: { with: 'r', on: 'id', type: 'right' } }, 1],
    [{ merge: { with: 'r', keys: 'id' } }, 1],
    [{ sql: 'FROM r' }, 1],
    [{ sql: 'FROM r WHERE id NOT IN (SELECT id FROM a)' }, 1],
    [{ sql: 'SELECT (SELECT count(*) FROM a) AS n' }, 0],
    [{ lookup: { reference: 'r', on: 'id' } }, 0],
    [{ sql: 'SELECT r.* FROM r JOIN a USING (id)' }, 0],
    [{ sql: 'FROM r WHERE id IN (SELECT id FROM a)' }, 0],
    [{ sql: 'FROM a UNION ALL SELECT 0' }, 0],
  ])('an append after %j has %i such mistakes', async (step, count) => {
    const [definition, loader] = load('a', { id: 'int' }, { steps: [step] });
    loader.inputs.r = { table: 'staging.r' };
    expect(await messages([...load('r', { id: 'int' }), definition, loader])).toEqual(
      Array(count).fill(expect.stringContaining('would append the same rows')),
    );
  });

  test('two pipelines that start together may not overwrite one table', async () => {
    const readers = ['p', 'q'].map((name) => reader(name, 'staging.a', 'service.b'));
    expect(await messages([...load('a', { id: 'int' }), ...readers])).toEqual([
      expect.stringMatching(/^t.q overwrites t.service.b/),
      expect.stringMatching(/^t.p overwrites t.service.b/),
    ]);
  });

  test('two writers of a table must agree on its types', async () => {
    const other = load('b', { id: 'string' }, { table: { name: 'staging.a' } });
    expect(await messages([...load('a', { id: 'int' }), ...other])).toEqual([
      'Wrong type: "id" is string here and int where t.a_load writes this table.',
    ]);
  });
});

describe('entities', () => {
  const customer = {
    kind: 'entity',
    name: 'customer',
    primaryKey: 'id',
    fields: [
      { name: 'id', type: 'long' },
      { name: 'email', type: 'string', sensitive: true },
    ],
  };
  const order = (relation) => ({
    kind: 'entity',
    name: 'order',
    primaryKey: 'number',
    fields: ['number', 'buyer'].map((name) => ({ name, type: 'string' })),
    relations: [relation],
  });

  test.each([
    [source('a', { id: 'long' }, { entity: 'customer' }), undefined],
    [source('a', { id: 'long' }, { entity: 'costumer' }), 'Unknown entity "costumer". Did you mean "customer"?'],
    [source('a', { key: 'long' }, { entity: 'customer' }), 'needs a field for its primary key'],
    [source('a', { id: 'string' }, { entity: 'customer' }), '"id" is string here and long in the entity'],
    [source('a', { id: 'long', email: 'string' }, { entity: 'customer' }), '"email" is sensitive in the entity'],
    [order({ entity: 'client' }), 'Unknown entity "client"'],
    [order({ entity: 'customer', keys: 'buyer' }), 'must match the primary key of "customer"'],
    [{ ...customer, name: 'other', primaryKey: 'idd' }, 'Unknown field "idd". Did you mean "id"?'],
  ])('case %#', async (definition, message) => {
    expect(await messages([customer, definition])).toEqual(message ? [expect.stringContaining(message)] : []);
  });
});

test('an unknown column in a window is one mistake', async () => {
  const project = new TestProject(load('a', { id: 'int' }, { steps: [{ deduplicate: { keys: 'other' } }] }));
  expect(await project.mistakes()).toEqual([expect.stringContaining('Unknown column "other"')]);
});
