import { describe, expect, test } from 'vitest';
import { numbered, SharedTable } from './shared-table.ts';

const long = (end) => `${'x'.repeat(300)}${end}`;
const TOP = '\u{10ffff}';

// Each case has a type, the values of each file, and filters with the ids that they find and the files that they open.
// Ids count on through the files.
// biome-ignore format: a table
const CASES = [
  ['int', [[-9, -1], [0, 5], [null]], { 'value < 0': [[1, 2], 1], 'value >= 5': [[4], 1], 'value IS NULL': [[5], 1], 'value IS NOT NULL': [[1, 2, 3, 4], 2] }],
  ['long', [['-9223372036854775808'], ['9007199254740992'], ['9007199254740993']], { 'value > 9007199254740992': [[3], 1], 'value < 0': [[1], 1] }],
  ['boolean', [[true], [false], [false, true]], { 'value = true': [[1, 4], 2], 'value = false': [[2, 3], 2] }],
  ['decimal(9,2)', [['-1.29', '-1.28'], ['-0.01', '1.27'], ['1.28']], { "value < '-0.01'": [[1, 2], 1], "value > '1.27'": [[5], 1] }],
  ['decimal(38,2)', [['-99999999999999999999.99', '-0.01'], ['0.01', '2.56']], { "value < '-5.00'": [[1], 1], "value = '2.56'": [[4], 1] }],
  ['date', [['0001-01-01', '1969-12-31'], ['1970-01-01']], { "value < '1970-01-01'": [[1, 2], 1], "value > '1969-12-31'": [[3], 1] }],
  ['timestamp', [['1969-12-31T23:59:59.999998Z'], ['1969-12-31T23:59:59.999999Z']], { "value > '1969-12-31T23:59:59.999998'": [[2], 1] }],
  ['float', [[0.125], [0.25, 0.5]], { 'value = 0.125': [[1], 1], 'value >= 0.5': [[3], 1] }],
  ['double', [[1, 2], [3, 'NaN'], ['NaN'], [null]], { 'value IS NAN': [[4, 5], 2], 'value = 3': [[3], 1] }],
  ['double', [['-Infinity', -1], [-0], [1, 'Infinity']], { 'value > 1000000000.0': [[5], 1], 'value < -1000000000.0': [[1], 1], 'value = 0': [[3], 1] }],
  ['string', [[''], ['a', 'b'], ['\uffff'], ['🦆']], { "value = ''": [[1], 1], "value > '\uffff'": [[5], 1], "value LIKE 'b%'": [[3], 1] }],
  ['string', [[long('a')], [long('b')], ['z']], { [`value = '${long('b')}'`]: [[2], 2], "value = 'z'": [[3], 1] }],
  // DuckDB gives no bounds for long text outside ASCII, so neither of these files is ever skipped.
  ['string', [['é'.repeat(200)], ['🦆'.repeat(100)], ['a']], { [`value = '${'é'.repeat(200)}'`]: [[1], 2], [`value = '${'🦆'.repeat(100)}'`]: [[2], 2] }],
  ['string', [[`a${TOP.repeat(20)}`], ['\ud7ff'.repeat(20)], [TOP.repeat(20)]], { [`value = '${'\ud7ff'.repeat(20)}'`]: [[2], 1], [`value > '${TOP.repeat(19)}'`]: [[3], 1] }],
];

test.each(CASES)('bounds of a %s, case %#', async (type, files, filters) => {
  const table = new SharedTable().define({ id: 'int', value: type });
  await table.load(...files.map((values, index) => numbered(values, files.slice(0, index).flat().length + 1)));
  expect(await table.peer('audit')).toEqual([]);
  for (const [where, [ids, opened]] of Object.entries(filters))
    expect(await table.filter(where), where).toEqual({ ids, files: opened });
});

test('partition summaries skip whole manifests', async () => {
  const table = new SharedTable().define({ id: 'int', value: 'date' }, { partitionBy: ['month(value)'] });
  await table.load(numbered(['1969-01-05', '1969-12-31']), numbered(['1970-01-01', null], 3), numbered([null], 5));
  const opened = async (where) => (await table.peer('scan', where)).manifests;
  expect(await opened('true')).toBe(3);
  expect(await opened("value <= '1969-12-31'")).toBe(1);
  expect(await opened("value = '1970-01-01'")).toBe(1);
  expect(await opened('value IS NULL')).toBe(2);
  expect(await opened("value > '1971-01-01'")).toBe(0);
});

test.each([
  ['an append', {}],
  ['a partitioned merge', { mode: 'merge', keys: ['id'], partitionBy: ['value'] }],
])('provenance skips files after %s', async (_, target) => {
  const table = new SharedTable().define({ id: 'int', value: 'string' }, target);
  await table.load(numbered(['a', 'a']), numbered(['a'], 3), numbered(['a'], 4));
  expect(await table.peer('audit')).toEqual([]);
  const [row] = await table.project.json('query', 'SELECT * FROM t.staging.items WHERE id = 3');
  for (const column of ['_run_id', '_delivery_id', '_source_file'])
    expect(await table.filter(`"${column}" = '${row[column]}'`), column).toEqual({ ids: [3], files: 1 });
  expect(await table.filter('"_line" = 2')).toEqual({ ids: [2], files: 1 });
});

describe('a file of many row groups', () => {
  const ROWS = 400_000;
  const csv = (from, count) => `id\n${Array.from({ length: count }, (_, index) => from + index).join('\n')}\n`;

  test('has bounds that hold for them all, and positions that count through them', async () => {
    // Each odd value lies in a middle row group, and the numbers sort otherwise as text.
    const derive = {
      number: 'CAST(id AS BIGINT) * 7 - 1000000',
      amount: 'CAST(CAST(id - 200000 AS DECIMAL(30,0)) AS DECIMAL(38,2))',
      small: 'CAST(id - 200000 AS DECIMAL(9,2))',
      day: "DATE '1969-01-01' + id",
      ratio: "CASE WHEN id = 200000 THEN CAST('NaN' AS DOUBLE) ELSE CAST(id AS DOUBLE) END",
      reach: "CASE WHEN id = 200000 THEN CAST('Infinity' AS DOUBLE) ELSE CAST(id - 150000 AS DOUBLE) END",
      sparse: 'CASE WHEN id = 200000 THEN -1 END',
      flag: 'CASE WHEN id >= 130000 THEN id = 200000 END',
      note: "CASE WHEN id = 200000 THEN repeat('🦆', 100) WHEN id = 300000 THEN '' WHEN id > 130000 THEN 'm' END",
    };
    const table = new SharedTable().define({ id: 'int' }, { mode: 'merge', keys: ['id'] }, [{ derive }]);
    await table.project.load('items/large.csv', csv(0, ROWS));
    expect((await table.peer('row_groups'))[0]).toBeGreaterThan(2);
    await table.project.load('items/small.csv', csv(ROWS, 1));

    expect(await table.peer('audit')).toEqual([]);
    for (const where of [
      'ratio IS NAN',
      'reach > 1000000000.0',
      'sparse = -1',
      'flag = true',
      "note > 'z'",
      "amount = '0.00'",
    ])
      expect(await table.filter(where), where).toEqual({ ids: [200_000], files: 1 });
    expect(await table.filter(`number = ${ROWS * 7 - 1_000_000}`)).toEqual({ ids: [ROWS], files: 1 });

    await table.project.load('items/change.csv', csv(350_000, 1));
    expect((await table.filter('id >= 349999 AND id <= 350001')).ids).toEqual([349_999, 350_000, 350_001]);
    expect(await table.project.rows('SELECT count(*), count(DISTINCT id) FROM t.staging.items')).toEqual([
      [String(ROWS + 1), String(ROWS + 1)],
    ]);
  });
});
