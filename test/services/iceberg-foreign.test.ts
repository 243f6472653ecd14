import { describe, expect, test } from 'vitest';
import { ALL_TYPES, ALL_VALUES, PARTITIONINGS } from './extremes.ts';
import { numbered, SharedTable } from './shared-table.ts';

const TEXT = { id: 'int', value: 'string' };
const MERGE = { mode: 'merge', keys: ['id'] };

async function created(columns, rows, options = {}) {
  const table = await new SharedTable().create(columns, options);
  await table.peer('append', rows);
  return table;
}

describe('Headrace reads what PyIceberg writes', () => {
  test.each(['append', 'add_file'])('every extreme, by %s', async (method) => {
    const table = await new SharedTable().create(ALL_TYPES);
    await table.peer(method, ALL_VALUES);
    await table.expectRows(ALL_VALUES);
  });

  test.each([
    ['timestamptz', '1969-12-31T23:59:59.999999Z'],
    ['list<timestamptz>', ['2024-07-01T00:00:00Z']],
    ['uuid', 'f79c3e09-677c-4bbd-a479-3f349cb785e7'],
    ['fixed[3]', '/v8A'],
  ])('a %s', async (type, value) => {
    const rows = numbered([value, null]);
    await (await created({ id: 'int', value: type }, rows)).expectRows(rows);
  });

  test('-0, and NaN under a filter', async () => {
    const table = await created({ id: 'int', value: 'double' }, numbered([-0, 1, 'NaN']));
    const found = (where) => table.project.rows(`SELECT id FROM t.staging.items WHERE ${where}`);
    expect(await found('signbit(value)')).toEqual([[1]]);
    expect(await found("value = 'NaN'")).toEqual([[3]]);
    expect(await found('value > 5')).toEqual([[3]]);
  });

  test.each([
    ['bucket[4](value)', 'string', ['a', 'b', null]],
    ['truncate[2](value)', 'string', ['abc', 'żółć', null]],
    ['truncate[10](value)', 'long', ['-1', '15', null]],
    ['value', 'double', [0.5, -1, null]],
    ['value', 'binary', ['/v8A', null]],
    ['value', 'timestamptz', ['9999-12-31T23:59:59.999999Z', null]],
  ])('partitions by %s of a %s', async (term, type, values) => {
    const table = await created({ id: 'int', value: type }, numbered(values), { partitionBy: [term] });
    await table.expectRows(numbered(values));
  });

  test.each(['größe', 'Total Cost', '1st'])('partitions by a column named %s', async (name) => {
    const rows = [{ id: 1, [name]: 'a' }];
    await (await created({ id: 'int', [name]: 'string' }, rows, { partitionBy: [name] })).expectRows(rows);
  });

  test('a table with no snapshot', async () => {
    expect(await (await new SharedTable().create(ALL_TYPES)).query()).toEqual([]);
  });

  test('deletes, overwrites and older snapshots', async () => {
    const table = await created(TEXT, numbered(['a', 'a', 'b', 'c']), { partitionBy: ['value'] });
    await table.peer('delete', 'id = 1');
    await table.peer('overwrite', numbered(['b'], 5), "value = 'b'");
    await table.expectRows([...numbered(['a'], 2), ...numbered(['c', 'b'], 4)]);
    await table.peer('overwrite', numbered(['z']));
    await table.expectRows(numbered(['z']));
    expect(await table.query('--as-of', (await table.snapshots())[0])).toEqual(numbered(['a', 'a', 'b', 'c']));
  });

  test.each(['append', 'add_file'])('renamed, dropped and widened columns, after %s', async (method) => {
    const table = await new SharedTable().create({
      id: 'int',
      a: 'int',
      b: 'float',
      c: 'decimal(4,2)',
      d: 'list<int>',
    });
    await table.peer(method, [{ id: 1, a: 2, b: 0.5, c: '-1.28', d: [3] }]);
    await table.peer('rename_column', 'a', 'count');
    await table.peer('widen_column', 'count', 'long');
    await table.peer('widen_column', 'b', 'double');
    await table.peer('widen_column', 'c', 'decimal(38,2)');
    await table.peer('drop_column', 'd');
    await table.peer('add_column', 'element', 'string');
    const newer = { id: 2, count: '5000000000', b: 0.1, c: '99999.99', element: 'x' };
    await table.peer('append', [newer]);
    await table.expectRows([{ id: 1, count: '2', b: 0.5, c: '-1.28', element: null }, newer]);
  });

  test('columns go by id when names are swapped or used again', async () => {
    const table = await created({ id: 'int', a: 'string', b: 'string', c: 'string' }, [
      { id: 1, a: 'A', b: 'B', c: 'C' },
    ]);
    await table.peer('rename_column', 'a', 'spare');
    await table.peer('rename_column', 'b', 'a');
    await table.peer('rename_column', 'spare', 'b');
    await table.peer('drop_column', 'c');
    await table.peer('add_column', 'c', 'string');
    await table.expectRows([{ id: 1, a: 'B', b: 'A', c: null }]);
  });

  test.each(['Value', 'filename', 'c0'])('a file that has a column once named %s', async (name) => {
    const table = await created({ id: 'int', [name]: 'string', value: 'string' }, [{ id: 1, [name]: 'x', value: 'y' }]);
    await table.peer('rename_column', name, 'other');
    await table.expectRows([{ id: 1, other: 'x', value: 'y' }]);
  });
});

describe('they take turns on one table', () => {
  test.each(PARTITIONINGS)('partitioned by %s of a %s', async (term, type, values) => {
    const [columns, partitionBy] = [{ id: 'int', value: type }, [term]];
    const table = await created(columns, numbered([null, ...values]), { partitionBy });
    const replacing = numbered(values.slice(1), 20);
    await table.define(columns, { mode: 'overwrite', replace: 'partitions', partitionBy }).load(replacing);
    await table.expectSound([...numbered([null, values[0]]), ...replacing]);
  });

  test('every type is appended and merged', async () => {
    const table = await created(ALL_TYPES, ALL_VALUES);
    const shifted = (by) => ALL_VALUES.map((row) => ({ ...row, id: row.id + by }));
    await table.define(ALL_TYPES).load(shifted(100));
    await table.define(ALL_TYPES, MERGE).load(shifted(1));
    await table.peer('append', shifted(200));
    await table.expectRows([ALL_VALUES[0], ...shifted(1), ...shifted(100), ...shifted(200)]);
  });

  test('PyIceberg deletes from files that have position deletes', async () => {
    const table = new SharedTable().define(TEXT, MERGE);
    await table.load(numbered(['a', 'b', 'c']), numbered(['A']));
    await table.peer('delete', 'id = 2');
    await table.expectRows([...numbered(['A']), ...numbered(['c'], 3)]);
    await table.load(numbered(['B', 'C'], 2));
    await table.expectRows(numbered(['A', 'B', 'C']));
  });

  test('a merge reaches adopted files, and files of an earlier partitioning', async () => {
    const table = await new SharedTable().create(TEXT, { partitionBy: ['bucket[2](id)'] });
    await table.peer('append', numbered(['a', 'b', 'c']));
    await table.peer('drop_partition', 'id_bucket_2');
    await table.peer('add_file', numbered(['d', 'e'], 4));
    await table.peer('add_partition', 'value', 'identity');
    await table.define(TEXT, { ...MERGE, partitionBy: ['value'] }).load(numbered(['C', 'D'], 3));
    await table.expectRows(numbered(['a', 'b', 'C', 'D', 'e']));
    await table.define(TEXT, { mode: 'overwrite', partitionBy: ['value'] }).load(numbered(['z']));
    await table.expectSound(numbered(['z']));
  });

  test('a file can be adopted with a column that Headrace added', async () => {
    const table = await new SharedTable().create(TEXT);
    await table.peer('add_file', numbered(['a']));
    const rows = [2, 3].map((id) => ({ id, value: 'b', grid: [[id]] }));
    await table.define({ ...TEXT, grid: 'list<list<int>>' }).load([rows[0]]);
    await table.peer('add_file', [rows[1]]);
    await table.expectRows([{ id: 1, value: 'a', grid: null }, ...rows]);
  });

  test('required columns take values', async () => {
    const table = await created({ id: 'int!', value: 'list<int!>!' }, numbered([[1]]));
    await table.define({ id: 'int', value: 'list<int>' }).load(numbered([[], [3]], 2));
    await table.expectSound(numbered([[1], [], [3]]));
  });

  test('a table upgraded from v1', async () => {
    const table = await created(TEXT, numbered(['a', 'b']), { properties: { 'format-version': '1' } });
    await table.peer('upgrade');
    await table.define(TEXT, MERGE).load(numbered(['B', 'c'], 2));
    await table.expectRows(numbered(['a', 'B', 'c']));
    await table.define(TEXT, { mode: 'overwrite' }).load(numbered(['z']));
    await table.expectSound(numbered(['z']));
  });

  test('tags and properties pass through a commit', async () => {
    const properties = { owner: 'sales', 'snapshot-id': '12', note: '{"snapshot-id": 12}' };
    const table = await created(TEXT, numbered(['a']), { properties });
    const forever = '9223372036854775807';
    await table.peer('tag', 'audited', forever);
    await table.define(TEXT).load(numbered(['b'], 2));
    expect(table.project.metadata('staging', 'items').properties).toMatchObject(properties);
    expect(await table.peer('tags')).toEqual({ audited: [(await table.snapshots())[0], forever] });
  });

  test('Headrace goes on after its snapshots have expired', async () => {
    const table = new SharedTable().define(TEXT, MERGE);
    await table.load(numbered(['a', 'b']), numbered(['A']));
    await table.peer('expire');
    expect(await table.snapshots()).toHaveLength(1);
    await table.load(numbered(['B'], 2));
    await table.expectRows(numbered(['A', 'B']));
  });
});
