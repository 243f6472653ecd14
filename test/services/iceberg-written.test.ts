import { describe, expect, test } from 'vitest';
import { ALL_TYPES, ALL_VALUES, PARTITIONINGS } from './extremes.ts';
import { byId, numbered, SharedTable } from './shared-table.ts';

const TEXT = { id: 'int', value: 'string' };
const MERGE = { mode: 'merge', keys: ['id'] };

describe('types', () => {
  test('every extreme survives, in one file', async () => {
    const table = new SharedTable().define(ALL_TYPES);
    await table.load(ALL_VALUES);
    await table.expectSound(ALL_VALUES);
  });

  test('every extreme survives as the bound of its own file', async () => {
    const table = new SharedTable().define(ALL_TYPES, { partitionBy: ['id'] });
    await table.load(ALL_VALUES);
    await table.expectSound(ALL_VALUES);
  });

  test.each(['float', 'double'])('a %s zero of either sign is within bounds', async (type) => {
    const table = new SharedTable().define({ id: 'int', value: type });
    const rows = numbered(Array.from({ length: 100 }, (_, index) => (index % 3 ? -0 : 0)));
    await table.load(rows);
    expect((await table.filter('value = 0')).ids).toHaveLength(100);
    expect(await table.peer('audit')).toEqual([]);
  });

  test('column names are kept as they are', async () => {
    const names = ['TotalCost', 'select', 'filename', 'c0', 'element', 'rowid'];
    const of = (value) => Object.fromEntries(names.map((name) => [name, value]));
    const table = new SharedTable().define(
      { id: 'int', ...of('int') },
      { partitionBy: ['TotalCost', 'select', 'rowid'] },
    );
    await table.load([{ id: 1, ...of(7) }]);
    await table.expectSound([{ id: 1, ...of(7) }]);
  });
});

describe('partitions', () => {
  test.each(PARTITIONINGS)('%s of a %s', async (term, type, values, partitions) => {
    const table = new SharedTable().define({ id: 'int', value: type }, { partitionBy: [term] });
    const rows = numbered([null, ...values]);
    await table.load(rows);
    await table.expectSound(rows);
    expect((await table.peer('scan')).files).toBe(partitions);
    expect(await table.filter('value IS NULL')).toEqual({ ids: [1], files: 1 });
    for (const { id, value } of rows.slice(1)) {
      const literal = type === 'timestamp' ? value.replace('Z', '') : value;
      expect(await table.filter(`value = '${literal}'`)).toEqual({ ids: [id], files: 1 });
    }
  });

  test('more partitions than DuckDB keeps files open for, by two columns', async () => {
    const table = new SharedTable().define(
      { id: 'int', value: 'int', odd: 'boolean' },
      { partitionBy: ['value', 'odd'] },
    );
    const rows = Array.from({ length: 600 }, (_, id) => ({ id, value: id % 75, odd: id % 2 === 1 }));
    await table.load(rows);
    await table.expectSound(rows);
  });
});

describe('modes', () => {
  test('append', async () => {
    const table = new SharedTable().define(TEXT);
    await table.load(numbered(['a', 'b']), numbered(['c'], 3));
    await table.expectSound(numbered(['a', 'b', 'c']));
  });

  test('overwrite, at last with no rows', async () => {
    const table = new SharedTable().define(TEXT, { mode: 'overwrite', allowEmpty: true }, [{ filter: 'id > 0' }]);
    await table.load(numbered(['a', 'b']), numbered(['c']));
    await table.expectSound(numbered(['c']));
    await table.load(numbered(['d'], 0));
    await table.expectSound([]);
  });

  test('a first write of no rows', async () => {
    const table = new SharedTable().define(TEXT, { partitionBy: ['value'] }, [{ filter: 'id < 0' }]);
    await table.load(numbered(['a']));
    await table.expectSound([]);
  });

  test.each([
    ['string', ['a', '']],
    ['decimal(20,2)', ['-1.28', '1.28']],
    ['timestamp', ['1969-12-31T23:59:59.999999Z', '9999-12-31T23:59:59.999999Z']],
  ])('overwrite of some partitions by a %s', async (type, [kept, replaced]) => {
    const target = { mode: 'overwrite', replace: 'partitions', partitionBy: ['value'] };
    const table = new SharedTable().define({ id: 'int', value: type }, target);
    await table.load(numbered([kept, replaced, null]), numbered([replaced, null], 4));
    await table.expectSound([...numbered([kept]), ...numbered([replaced, null], 4)]);
  });

  test('merges write position deletes', async () => {
    const table = new SharedTable().define(TEXT, MERGE);
    await table.load(numbered(['a', 'b', 'c']), numbered(['C', 'd'], 3), numbered(['B', 'CC'], 2));
    await table.expectSound(numbered(['a', 'B', 'CC', 'd']));
    expect(table.project.metadata('staging', 'items').snapshots.at(-1).summary).toMatchObject({
      'total-records': '7',
      'total-position-deletes': '3',
    });
  });

  test('a delete file is not read for data files that it does not name', async () => {
    const table = new SharedTable().define(TEXT, MERGE);
    await table.load(numbered(['a']), numbered(['b'], 2), numbered(['c'], 3), numbered(['B'], 2));
    expect(await table.peer('scan')).toMatchObject({ files: 4, deleteFiles: 1 });
  });

  test('a merge moves rows between partitions', async () => {
    const table = new SharedTable().define(TEXT, { ...MERGE, partitionBy: ['value'] });
    await table.load(numbered(['a', 'a', null, 'b']), numbered([null, 'b', 'a'], 2));
    await table.expectSound(numbered(['a', null, 'b', 'a']));
    expect((await table.filter("value = 'a'")).ids).toEqual([1, 4]);
  });

  test('an overwrite takes the delete files of its partitions along', async () => {
    const table = new SharedTable().define(TEXT, { ...MERGE, partitionBy: ['value'] });
    await table.load(numbered(['a', 'b']), numbered(['a', 'b']));
    table.define(TEXT, { mode: 'overwrite', replace: 'partitions', partitionBy: ['value'] });
    await table.load(numbered(['b'], 3));
    await table.expectSound([...numbered(['a']), ...numbered(['b'], 3)]);
    expect(table.project.metadata('staging', 'items').snapshots.at(-1).summary['total-delete-files']).toBe('1');
  });
});

describe('evolution', () => {
  test('added columns are null in older rows', async () => {
    const table = new SharedTable().define(TEXT, MERGE);
    await table.load(numbered(['a', 'b']));
    const newer = { id: 2, value: 'B', grid: [[1]], day: '1969-12-31' };
    await table.define({ grid: 'list<list<int>>', ...TEXT, day: 'date' }, MERGE).load([newer]);
    await table.expectSound([{ id: 1, value: 'a', grid: null, day: null }, newer]);
  });

  test.each([
    ['int', 'long', -5, '-5', '5000000000'],
    ['float', 'double', 0.5, 0.5, 1e300],
    ['decimal(4,2)', 'decimal(38,2)', '-1.28', '-1.28', `${'9'.repeat(36)}.99`],
    ['list<int>', 'list<long>', [1], ['1'], ['5000000000']],
  ])('%s widens to %s', async (narrow, wide, old, widened, large) => {
    const table = new SharedTable().define({ id: 'int', value: narrow });
    await table.load(numbered([old]));
    await table.define({ id: 'int', value: wide }).load(numbered([large], 2));
    await table.expectSound(numbered([widened, large]));
    if (!Array.isArray(old)) expect(await table.filter(`value = '${widened}'`)).toEqual({ ids: [1], files: 1 });
  });

  test.each([
    ['int', 'long', [-5, 7], ['-5', '7']],
    ['decimal(4,2)', 'decimal(30,2)', ['-1.28', '7.00'], ['-1.28', '7.00']],
  ])('a partition and key column widens from %s to %s', async (narrow, wide, old, widened) => {
    const target = { mode: 'merge', keys: ['value'], partitionBy: ['value'] };
    const table = new SharedTable().define({ id: 'int', value: narrow }, target);
    await table.load(numbered(old));
    await table.define({ id: 'int', value: wide }, target).load(numbered([widened[0]], 3));
    await table.expectSound(numbered(widened.toReversed(), 2));
  });
});

describe('history', () => {
  test('older snapshots keep their rows and columns', async () => {
    const table = new SharedTable().define(TEXT, MERGE);
    await table.load(numbered(['a', 'b']), numbered(['A']));
    await table.define({ ...TEXT, more: 'int' }, { mode: 'overwrite' }).load(numbered(['z']));
    const expected = [numbered(['a', 'b']), numbered(['A', 'b']), [{ id: 1, value: 'z', more: null }]];
    const snapshots = await table.snapshots();
    for (const [index, rows] of expected.entries())
      expect(byId((await table.peer('scan', 'true', snapshots[index])).rows)).toEqual(rows);
  });

  test('a rollback undoes a merge, and the next one builds on what is left', async () => {
    const table = new SharedTable().define(TEXT, MERGE);
    await table.load(numbered(['a', 'b']), numbered(['A']));
    await table.project.json('rollback', 't.staging.items');
    await table.expectSound(numbered(['a', 'b']));
    await table.load(numbered(['B'], 2));
    await table.expectSound(numbered(['a', 'B']));
  });
});
