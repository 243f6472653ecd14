import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { numbered, SharedTable } from './shared-table.ts';

const TEXT = { id: 'int', value: 'string' };

/** What a query that must fail says, which is no stack trace. */
async function refusal(table) {
  const { code, stdout, stderr } = await table.project.cli('query', 'SELECT * FROM t.staging.items');
  expect({ code, stdout }).toEqual({ code: 1, stdout: '' });
  expect(stderr).not.toMatch(/\n\s+at /);
  return stderr;
}

describe('reading', () => {
  test.each([
    ['v1', TEXT, { 'format-version': '1' }, /t\.staging\.items is an Iceberg v1 table.*Upgrade/],
    ['a struct', { id: 'int', value: 'struct' }, {}, /"value" has the Iceberg type struct/],
    ['a list of structs', { id: 'int', value: 'list<struct>' }, {}, /"value" has the Iceberg type list<struct>/],
    ['a time', { id: 'int', value: 'time' }, {}, /"value" has the Iceberg type time/],
    ['names that differ in case', { ...TEXT, Value: 'string' }, {}, /"value" and "Value".*Rename/],
    ['a name of ours', { ...TEXT, _position: 'long' }, {}, /"_position".*Rename/],
    ["a name of DuckDB's", { ...TEXT, file_row_number: 'long' }, {}, /"file_row_number".*Rename/],
    ['zstd manifests', TEXT, { 'write.avro.compression-codec': 'zstd' }, /avro is compressed with zstandard.*gzip/],
  ])('refuses %s', async (_, columns, properties, message) => {
    const table = await new SharedTable().create(columns, { properties });
    await table.peer('append', numbered([null]));
    expect(await refusal(table)).toMatch(message);
  });

  test.each([
    ['EQUALITY_DELETES', 'PARQUET', /t\.staging\.items has equality deletes.*Rewrite/],
    ['DATA', 'AVRO', /t\.staging\.items has AVRO files.*Rewrite/],
    ['DATA', 'PARQUET', /t\.staging\.items has files without field ids, and no name mapping/],
  ])('refuses %s in a plain %s file, for a merge too', async (content, format, message) => {
    const table = await new SharedTable().create(TEXT);
    await table.peer('append', numbered(['a']));
    await table.peer('add_claimed_file', numbered(['a']), content, format);
    expect(await refusal(table)).toMatch(message);
    expect((await table.define(TEXT, { mode: 'merge', keys: ['id'] }).drop(numbered(['b']))).error).toMatch(message);
  });
});

describe('a damaged table', () => {
  const damages = {
    missing: (path) => rmSync(path),
    'cut off': (path) => writeFileSync(path, readFileSync(path).subarray(0, -20)),
    overwritten: (path) => writeFileSync(path, 'not what it was, by a long way'),
  };
  const cases = [/snap-.*avro/, /manifest-.*avro/, /Z-.*parquet/, /data\/[\da-f-]+\.parquet/]
    .flatMap((file) => Object.keys(damages).map((damage) => [file, damage]))
    .concat([[/v2\.metadata/, 'cut off']]);

  test.each(cases)('names %s when it is %s', async (pattern, damage) => {
    const table = new SharedTable().define(TEXT, { mode: 'merge', keys: ['id'] });
    await table.load(numbered(['a']), numbered(['b']));
    const names = Object.keys(table.project.files('staging/t/items')).filter((name) => pattern.test(name));
    for (const name of names) damages[damage](join(table.folder, name));
    const message = await refusal(table);
    expect(message).toContain('Restore it from a backup.');
    expect(message).toMatch(/metadata/.test(pattern.source) ? 't.staging.items' : pattern);
  });
});

describe('writing', () => {
  test.each([
    ['a timestamptz', 'timestamptz', 'timestamp', null, /"value" has an Iceberg type that Headrace reads but/],
    ['a uuid', 'uuid', 'string', null, /"value" has an Iceberg type that Headrace reads but/],
    ['a narrower type', 'long', 'int', 1, /"value" would change from long to int/],
    ['null in a required column', 'int!', 'int', null, /requires a value for "value"/],
    ['null in a required list', 'list<int>!', 'list<int>', null, /requires a value for "value"/],
    ['null in a required element', 'list<int!>', 'list<int>', [1, null], /requires a value for .*"value"/],
    [
      'null in a required inner element',
      'list<list<int!>>',
      'list<list<int>>',
      [[null]],
      /requires a value for .*"value"/,
    ],
  ])('refuses %s', async (_, theirs, ours, value, message) => {
    const table = await new SharedTable().create({ id: 'int', value: theirs });
    const before = table.project.files('staging/t/items');
    const run = await table.define({ id: 'int', value: ours }).drop(numbered([value]));
    expect(run).toMatchObject({ status: 'failed', error: expect.stringMatching(message) });
    expect(table.project.files('staging/t/items')).toEqual(before);
  });

  test('refuses buckets', async () => {
    const table = await new SharedTable().create(TEXT, { partitionBy: ['bucket[4](id)'] });
    expect((await table.define(TEXT).drop(numbered(['a']))).error).toContain('it is partitioned by bucket[4](id)');
  });

  test('refuses to replace partitions among files of an earlier partitioning', async () => {
    const table = await new SharedTable().create(TEXT);
    await table.peer('append', numbered(['a']));
    await table.peer('add_partition', 'value', 'identity');
    table.define(TEXT, { mode: 'overwrite', replace: 'partitions', partitionBy: ['value'] });
    expect((await table.drop(numbered(['a'], 2))).error).toContain('Overwrite the whole table once.');
    await table.expectRows(numbered(['a']));
  });
});
