import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { duckdb } from '../support/duckdb.ts';
import { load, TestProject } from '../support/project.ts';

const VALUES = "select columns('^[a-z]') from t.staging.a";
const faults = async (project) => (await project.json('rejects')).map(({ line, field }) => [line, field]);

describe('JSON', () => {
  const fields = { id: 'long', amount: 'decimal(38,18)', note: 'string', tags: 'list<long>' };
  const first =
    '{"ID": 9007199254740993, "amount": 1234567890.123456789012345678, "note": "a\\n\\"1\\" \\u00e9", "tags": [9007199254740993]}';
  const second = '{"note": 1.50, "ID": "2", "tags": null}';

  test.each([
    ['1.jsonl', `${first}\r\n\n${second}`],
    ['1.json', `[\n${first},\n ${second}\n]\n`],
    ['1.json', `\uFEFF${first}${second}`],
  ])('%s keeps every digit', async (name, content) => {
    const project = new TestProject(load('a', fields));
    await project.load(`a/${name}`, content);
    expect(await project.rows(VALUES)).toEqual([
      ['9007199254740993', '1234567890.123456789012345678', 'a\n"1" é', ['9007199254740993']],
      ['2', null, '1.50', null],
    ]);
  });

  test('a bad line is quarantined alone', async () => {
    const project = new TestProject(load('a', { id: 'int', note: 'string' }));
    const bad = [
      '{"id": 1',
      '[1]',
      '{"id": 1, "id": 2}',
      '{"id": 1.5}',
      '{"note": {"a": 1}}',
      '{"id": 01}',
      '{"id": true}',
    ];
    const run = await project.load('a/1.jsonl', ['{"id": 1}', ...bad, '{"id": 9, "late": 1}'].join('\n'));

    expect(await project.rows('select id from t.staging.a')).toEqual([[1], [9]]);
    expect(await faults(project)).toEqual([
      [2, null],
      [3, null],
      [4, null],
      [5, 'id'],
      [6, 'note'],
      [7, null],
      [8, 'id'],
    ]);
    expect(run.warnings).toEqual([expect.stringContaining('"late"')]);
  });

  test('an element of an array is known by the line on which it starts', async () => {
    const project = new TestProject(load('a', { id: 'int' }));
    await project.load('a/1.json', JSON.stringify([{ id: 1 }, { id: 'x' }], null, 2));
    expect(await faults(project)).toEqual([[5, 'id']]);
  });

  test('a cut-off array loads nothing', async () => {
    const project = new TestProject(load('a', { id: 'int' }));
    const [run] = await project.drop('a/1.json', '[{"id": 1},\n{"id": 2}');
    expect(run.error).toMatch(/t\/a\/1.json, line 2: .*ends in the middle/);
    expect(project.files('staging')).toEqual({});
  });

  test('an empty array is a run of no rows', async () => {
    const project = new TestProject(load('a', { id: { type: 'int', required: true } }));
    expect((await project.load('a/1.json', '[ ]')).rows.read).toBe(0);
  });
});

describe('Parquet', () => {
  async function parquet(project, query) {
    const path = join(project.dir, 'made.parquet');
    await duckdb(`COPY (${query}) TO '${path}'`);
    return readFileSync(path);
  }

  test('values of other types are taken only where they fit exactly', async () => {
    const project = new TestProject(load('a', { id: 'int', amount: 'decimal(6,2)', at: 'timestamp', day: 'date' }));
    const good = ['1', '0.1', "'2026-01-02 03:04:05.123456'", "'2026-01-02'"];
    const rows = [
      good,
      good.with(0, '3000000000'),
      good.with(1, '0.125'),
      good.with(2, "'2026-01-02 03:04:05.123456789'"),
      good.with(3, "'2026-01-02 10:00:00'"),
    ];
    const content = await parquet(
      project,
      `SELECT d::TIMESTAMPTZ AS "Day", a::BIGINT AS id, b::DOUBLE AS amount, c::TIMESTAMP_NS AS "at"
       FROM (VALUES ${rows.map((row) => `(${row})`)}) AS v(a, b, c, d)`,
    );
    await project.load('a/1.parquet', content);

    expect(await project.rows(VALUES)).toEqual([[1, '0.10', '2026-01-02T03:04:05.123456Z', '2026-01-02']]);
    expect(await faults(project)).toEqual([
      [2, 'id'],
      [3, 'amount'],
      [4, 'at'],
      [5, 'day'],
    ]);
  });

  test('lists, bytes and wide numbers keep their values', async () => {
    const project = new TestProject(
      load('a', { tags: 'list<long>', raw: 'binary', big: 'decimal(20,0)', small: 'double' }),
    );
    const query =
      "SELECT [1, NULL] AS tags, '\\x00\\xFF'::BLOB AS raw, 18446744073709551615::UBIGINT AS big, 0.5::FLOAT AS small";
    await project.load('a/1.parquet', await parquet(project, query));
    expect(await project.rows(VALUES)).toEqual([[['1', null], 'AP8=', '18446744073709551615', 0.5]]);
  });

  test('a whole double keeps every digit, a number takes a format, and a far date is refused', async () => {
    const project = new TestProject(load('a', { n: 'long', day: { type: 'date', format: '%Y%m%d' }, due: 'date' }));
    const query =
      "SELECT pow(2, 62) AS n, 20260102 AS day, unnest(['2026-01-03', '10183-09-21', 'infinity'])::DATE AS due";
    await project.load('a/1.parquet', await parquet(project, query));
    expect(await project.rows(VALUES)).toEqual([['4611686018427387904', '2026-01-02', '2026-01-03']]);
    expect(await faults(project)).toEqual([
      [2, 'due'],
      [3, 'due'],
    ]);
  });

  test('bytes in a text field are UTF-8', async () => {
    const project = new TestProject(load('a', { name: 'string', tags: 'list<string>' }));
    const query = "SELECT name, [name] AS tags FROM (VALUES (encode('é')), ('\\xFF'::BLOB)) v(name)";
    await project.load('a/1.parquet', await parquet(project, query));
    expect(await project.rows(VALUES)).toEqual([['é', ['é']]]);
    expect(await faults(project)).toEqual([[2, 'name']]);
  });

  test('a cut-off file loads nothing', async () => {
    const project = new TestProject(load('a', { id: 'int' }));
    const [run] = await project.drop('a/1.parquet', (await parquet(project, 'SELECT 1 AS id')).subarray(0, -4));
    expect(run.error).toContain('t/a/1.parquet is not a whole Parquet file');
  });
});
