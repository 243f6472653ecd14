// ORC and Delta on real Spark, and packed text. What is written is read by pyarrow, Python's bz2, and a Spark session apart.
import { createHash, randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { load, pipeline, source, TestProject } from '../../support/project.ts';
import { formatsPeer, orcOf, startDeltaReader } from './other-formats.ts';
import { parquet } from './parquet.ts';
import { useSides } from './sides.ts';

const { side } = useSides(['spark']);
let reader = null;
beforeAll(async () => {
  reader = await startDeltaReader();
});
afterAll(() => reader.stop());

const exporting = (fields, targets, steps = []) => [
  source('a', fields),
  pipeline('p', { a: { source: 'a' } }, steps, targets),
];
const exportsOf = (project) => Object.keys(project.files('service/t/exports'));
const pathOf = (project, name) => join(project.lake, 'service/t/exports', name);
const readOrc = (project, names) => JSON.parse(formatsPeer('read_orc', ...names.map((name) => pathOf(project, name))));
const commitsOf = (project, table) =>
  exportsOf(project).filter((name) => name.startsWith(table) && name.endsWith('.json'));

async function readDelta({ project }, table, columns = '*') {
  return (await reader.query(`SELECT ${columns} FROM delta.\`${pathOf(project, table)}\` ORDER BY id`)).rows;
}

/** With no pin, and no wish. */
async function drop(each, key, content) {
  const [run] = await each.drop(key, content, 'auto');
  expect(await each.litter()).toEqual([]);
  return run;
}

/** Calls `before` with the keys of each move, as an export is carried out. */
function onMove(each, before) {
  const { open } = each;
  each.open = (work) =>
    open((lake) => {
      const move = lake.objects.move.bind(lake.objects);
      lake.objects.move = async (from, to) => (await before(to)) ?? move(from, to);
      return work(lake);
    });
}

test('packed text is the plain export once unpacked, and needs no Spark', async () => {
  const names = ['csv', 'jsonl'].flatMap((format) => ['', '.bz2', '.snappy'].map((ending) => `out.${format}${ending}`));
  const files = names.map((name, index) => ({
    file: { path: `${index}/${name}`, mode: 'overwrite' },
    from: index < 3 ? 'a' : 'few',
  }));
  const empty = { file: { path: 'none.csv.bz2', header: false, allowEmpty: true, mode: 'overwrite' }, from: 'none' };
  const steps = Object.entries({ few: 'id < 9', none: 'id < 0' }).map(([as, filter]) => ({ filter, as }));
  const project = new TestProject(exporting({ id: 'int', text: 'string' }, [...files, empty], steps));
  // More than one block of either compression, and some that hardly pack.
  const text = (id) => (id < 300 ? randomBytes(750).toString('base64') : 'x'.repeat(1100));
  const content = `id,text\n${Array.from({ length: 8000 }, (_, id) => `${id},é${text(id)}\n`).join('')}`;
  const { stdout } = await project.spawn(['drop', project.write('1.csv', content), '--to', 't/a/', '--format', 'json']);
  expect(JSON.parse(stdout)).toMatchObject([{ error: null, engine: 'duckdb' }]);

  const paths = files.map(({ file }) => pathOf(project, file.path));
  expect(readFileSync(paths[0], 'utf8') === content).toBe(true);
  formatsPeer('bunzip2', paths[1], paths[4], pathOf(project, 'none.csv.bz2'));
  expect(readFileSync(pathOf(project, 'none.csv.unpacked'))).toHaveLength(0);
  for (const [plain, bzip2, snappy] of [paths.slice(0, 3), paths.slice(3)]) {
    const bytes = readFileSync(plain);
    expect(readFileSync(bzip2.replace(/bz2$/, 'unpacked')).equals(bytes)).toBe(true);
    await reader.query(`CREATE OR REPLACE TEMP VIEW whole USING text OPTIONS (path '${snappy}', wholetext true)`);
    const [[digest]] = (await reader.query('SELECT sha2(value, 256) FROM whole')).rows;
    expect(digest).toBe(createHash('sha256').update(bytes).digest('hex'));
  }
});

test('every type keeps its value in ORC and Delta, though the steps are not portable', async () => {
  const fields = {
    ...{ id: 'long', place: 'string', ok: 'boolean', f: 'float', d: 'decimal(38,10)' },
    ...{ day: 'date', seen: 'timestamp', raw: 'binary', days: 'list<date>' },
  };
  const each = await side(
    'spark',
    exporting(
      fields,
      [
        { file: { path: 'o', format: 'orc', partitionBy: 'place' } },
        { table: { name: 'gold.d', format: 'delta' } },
        { table: { name: 'staging.a' } },
      ],
      [{ filter: "jaro_similarity('a', 'a') > 0" }, { sort: { by: 'id', direction: 'desc' } }],
    ),
  );
  const wide = '-1234567890123456789012345678.0123456789';
  const run = await drop(
    each,
    'a/1.csv',
    `${Object.keys(fields)}
1,a/é,true,0.1,${wide},0001-01-01,1800-03-01 12:00:00.000001,AP8=,"[""1000-02-28"",null]"
2,,,,,,,,
9007199254740993,a/é,false,NaN,0,9999-12-31,2026-03-29 02:30:00.123456,,[]\n`,
  );
  expect(run).toMatchObject({ error: null, engine: 'spark', targets: Array(3).fill({ rows: 3 }) });
  expect(run.engineReason).toContain('It writes ORC, which needs Spark. DuckDB computes the rows.');

  const names = ['__HIVE_DEFAULT_PARTITION__', 'a%2Fé'].map(
    (value) => `o/place=${value}/p-${run.files[0].deliveryId}.orc`,
  );
  expect(exportsOf(each.project).filter((name) => name.startsWith('o/'))).toEqual(names);
  const [nulls, others] = readOrc(each.project, names);
  expect([nulls.compression, nulls.rows, others.types.join(' ')]).toEqual([
    'SNAPPY',
    [['2', ...Array(8).fill(null)]],
    'int64 string bool float decimal128(38, 10) date32[day] timestamp[ns] binary list<item: date32[day]>',
  ]);
  expect(others.rows.map(String)).toEqual([
    '9007199254740993,a/é,false,nan,0E-10,9999-12-31,2026-03-29 02:30:00.123456000,,',
    `1,a/é,true,0.1,${wide},0001-01-01,1800-03-01 12:00:00.000001000,00ff,1000-02-28,`,
  ]);
  expect(await readDelta(each, 'service/d')).toEqual(
    await each.rows(`select ${Object.keys(fields)} from t.staging.a order by id`),
  );
  // So that any reader of Delta can open it.
  expect(each.project.exports()[commitsOf(each.project, 'service/d')[0]]).toContain('"minReaderVersion":1,');
});

test('a value that a format would change fails the run, and nothing is written', async () => {
  const fields = { id: 'int', place: 'string', days: 'list<date>' };
  const each = await side('spark', [
    source('a', fields),
    pipeline('delta', { a: { source: 'a' } }, [], [{ file: { path: 'd.delta', partitionBy: 'place' } }]),
    pipeline('orc', { a: { source: 'a' } }, [], [{ file: { path: 'o.orc' } }, { table: { name: 'staging.a' } }]),
  ]);
  const runs = await each.drop('a/1.csv', 'id,place,days\n1,"","[""1582-10-10""]"\n', 'auto');
  expect(runs.map(({ error }) => error).sort()).toEqual([
    expect.stringContaining('"place" has an empty text'),
    expect.stringContaining('"days" has a day from 5 to 14 October 1582'),
  ]);
  expect([exportsOf(each.project), each.project.files('staging/t/a/data')]).toEqual([[], {}]);
});

test('a merge into Delta goes by the keys, once, and a late file replaces nothing newer', async () => {
  const target = { file: { path: 'm.delta', mode: 'merge', keys: 'id', partitionBy: 'place' } };
  const fields = { id: 'int', place: 'string', v: 'int' };
  const each = await side('spark', exporting(fields, [target]));
  const first = await drop(each, 'a/1.csv', 'id,place,v\n1,a b/%:é,0\n1,a b/%:é,10\n2,a b/%:é,20\n');
  expect(first).toMatchObject({ rows: { written: 2 }, warnings: [expect.stringContaining('1 row gave way')] });

  const late = 'id,place,v\n2,x,21\n4,x,41\nbad,x,0\n';
  each.project.define([source('a', fields, { maxRejected: 0 }), exporting(fields, [target])[1]]);
  expect((await drop(each, 'a/2.csv', late)).status).toBe('failed');
  let isDown = true;
  onMove(each, (to) => {
    if (isDown && to.endsWith('01.json')) throw new Error('The store is down.');
  });
  const third = 'id,place,v\n2,x,22\n3,x,32\n';
  expect((await drop(each, 'a/3.csv', third)).error).toBe('The store is down.');
  expect(commitsOf(each.project, 'm.delta')).toHaveLength(1);

  isDown = false;
  each.project.define(exporting(fields, [target]));
  await each.run('p', undefined, 'auto');
  expect(each.runs.slice(-2)).toMatchObject([
    { rows: { written: 1 }, warnings: [expect.stringContaining("1 row did not replace the table's")] },
    { status: 'skipped' },
  ]);
  expect(commitsOf(each.project, 'm.delta')).toHaveLength(3);
  expect(await readDelta(each, 'm.delta')).toEqual([
    [1, 'a b/%:é', 10],
    [2, 'x', 22],
    [3, 'x', 32],
    [4, 'x', 41],
  ]);
});

test('of two writers that build on one version of a Delta table, the slower writes again', async () => {
  const targets = (name) => [{ table: { name: `staging.${name}` } }, { file: { path: 'both.delta' } }];
  const each = await side('spark', [
    ...[source('a', { id: 'int' }), source('b', { id: 'int', more: 'string' })],
    ...['a', 'b'].map((name) => pipeline(name, { [name]: { source: name } }, [], targets(name))),
  ]);
  await reader.query(
    `CREATE TABLE delta.\`${pathOf(each.project, 'both.delta')}\` (id INT) USING delta TBLPROPERTIES (delta.checkpointInterval = 1)`,
  );
  // Tables are committed after Spark has answered, and before the exports.
  const { open } = each;
  each.open = (work) =>
    open((lake) => {
      each.open = open;
      const commit = lake.catalog.commit.bind(lake.catalog);
      lake.catalog.commit = async (...args) => {
        await each.drop('a/1.csv', 'id\n1\n', 'auto');
        return commit(...args);
      };
      return work(lake);
    });
  await drop(each, 'b/1.csv', 'id,more\n2,x\n');

  expect(each.runs).toMatchObject(['a', 'b'].map((name) => ({ pipeline: name, error: null, rows: { written: 1 } })));
  expect(await each.rows('select id from t.staging.b')).toEqual([[2]]);
  expect(await readDelta(each, 'both.delta')).toEqual([
    [1, null],
    [2, 'x'],
  ]);
  expect(JSON.parse(each.project.exports()['both.delta/_delta_log/_last_checkpoint']).version).toBe(2);

  each.project.define([
    source('a', { id: 'decimal(3,1)' }),
    pipeline('a', { a: { source: 'a' } }, [], targets().slice(1)),
  ]);
  expect((await drop(each, 'a/2.csv', 'id\n1.5\n')).error).toContain('the table has "id" as int, not decimal(3,1)');
});

test('rows that Spark computes overwrite ORC and Delta', async () => {
  const definitions = (steps) => [
    ...load('a', { id: 'int', seen: 'timestamp' }),
    pipeline(
      'p',
      { a: { table: 'staging.a' } },
      steps,
      [{ file: { path: 'all.orc', compression: 'gzip' } }, { file: { path: 'all.delta', compression: 'gzip' } }],
      { trigger: 'manual' },
    ),
  ];
  const each = await side('spark', definitions([{ select: { columns: ['seen'] } }]));
  await each.seed('a/1.csv', 'id,seen\n2,2026-01-02 03:04:05.000006\n1,\n');
  expect((await each.run('p', undefined, 'auto')).error).toBeNull();
  each.project.define(definitions([{ sort: { by: 'id' } }]));
  expect(await each.run('p', undefined, 'spark')).toMatchObject({ error: null, rows: { written: 4 } });

  expect(readOrc(each.project, ['all.orc'])).toMatchObject([
    {
      compression: 'ZLIB',
      rows: [
        ['1', null],
        ['2', '2026-01-02 03:04:05.000006000'],
      ],
    },
  ]);
  expect(await readDelta(each, 'all.delta', 'id, string(seen)')).toEqual([
    [1, null],
    [2, '2026-01-02 03:04:05.000006'],
  ]);
  expect([commitsOf(each.project, 'all.delta').length, await each.litter()]).toEqual([2, []]);
});

test('an ORC file, known by its bytes, loads as the same rows in Parquet do', async () => {
  const fields = {
    ...{ id: 'int', d: 'decimal(38,10)', day: 'date', seen: 'timestamp' },
    ...{ clock: { type: 'timestamp', timezone: 'Europe/Oslo' } },
    ...{ raw: 'binary', tags: 'list<string>', odd: { type: 'string', column: 'a.b c' } },
  };
  const rows = await parquet(`SELECT id, -1234567890123456789012345678.0123456789 AS d, seen::DATE AS day, seen,
      TIMESTAMP '2026-07-01 12:00:00.000001' AS clock,
      '\\xFF'::BLOB AS raw, ['a', NULL] AS tags, 'é' AS "a.b c", {x: 1} AS other
    FROM (VALUES ('3', TIMESTAMP '1000-02-28 01:00:00'), ('x', NULL), ('1', '2026-03-29 02:30:00')) AS given(id, seen)`);
  const orc = orcOf(rows);
  const [expected, each] = [await side('spark', load('a', fields)), await side('spark', load('a', fields))];
  const outcomeOf = async (one, content) => {
    await drop(one, 'a/1.dat', content);
    const sheet = join(one.project.dir, 'sheet.csv');
    await one.project.json('rejects', '--export', sheet);
    return [await one.outcome(), readFileSync(sheet, 'utf8').replace(/\d{8}T\w+-\w+/, 'run')];
  };
  const asParquet = await outcomeOf(expected, rows);
  expect(asParquet[0].runs).toMatchObject([{ error: null, rows: { read: 3, rejected: 1, written: 2 } }]);
  asParquet[0].runs[0].inputs[0].detected[0].format = 'orc';
  expect(await outcomeOf(each, orc)).toEqual(asParquet);

  const cut = await drop(each, 'a/2.orc', orc.subarray(0, -40));
  expect(cut).toMatchObject({ attempts: 1, error: expect.stringContaining('t/a/2.orc is not a whole ORC file') });
  const zoned = await drop(each, 'a/3.orc', orcOf(await parquet('SELECT 1 AS id, now() AS seen')));
  expect(zoned.error).toContain('t/a/3.orc has a "timestamp with local time zone"');
});

test('no time in ORC is changed without a word', async () => {
  const fields = { id: 'int', day: 'date', seen: 'timestamp', cut: { type: 'timestamp', dropNanoseconds: true } };
  const each = await side('spark', load('a', { ...fields, days: 'list<date>', plain: 'timestamp' }));
  const rows = await parquet(`SELECT id, day::DATE AS day, seen::TIMESTAMP_NS AS seen, seen::TIMESTAMP_NS AS cut,
      [day::DATE] AS days, TIMESTAMP '1000-02-28 01:00:00' AS plain
    FROM (VALUES (1, '1582-10-10', '1970-01-01 00:00:00.5'), (2, NULL, '2026-01-02 03:04:05.123456789')) AS given(id, day, seen)
    UNION ALL BY NAME SELECT 3 AS id, TIMESTAMP_NS '2026-01-02 03:04:05.123456789' AS cut ORDER BY id`);
  expect(await drop(each, 'a/1.orc', orcOf(rows))).toMatchObject({
    error: null,
    warnings: [expect.stringMatching(/^t\/a\/1.orc has a time that may be a second late/)],
  });
  const half = '1970-01-01T00:00:00.5Z';
  expect(await each.rows('select id, day, seen, cut, days, plain from t.staging.a order by id')).toEqual([
    [1, '1582-10-10', half, half, ['1582-10-10'], '1000-02-28T01:00:00Z'],
    [3, null, null, '2026-01-02T03:04:05.123456Z', null, null],
  ]);
  expect(await each.project.json('rejects')).toMatchObject([
    { line: 2, field: 'seen', reason: expect.stringContaining('finer than a microsecond') },
  ]);

  const early = await parquet("SELECT 1 AS id, TIMESTAMP_NS '1969-01-01 00:00:00.123456789' AS seen");
  expect((await drop(each, 'a/2.orc', orcOf(early))).error).toContain('has a time before 1970 with a fraction');
});
