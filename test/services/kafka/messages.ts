import { expect, test } from 'vitest';
import { load } from '../../support/project.ts';
import { csvOf, group, numbered, pushing, pushingFiles, rowsIn, sentOf } from './topic.ts';

const FLOAT_MAX = 3.4028234663852886e38;

/** By type: its column, its field, its ends and a third value, and what those are once they are sent. */
const TYPES = {
  FP8E5M2: ['double', 'fp32', [-57344, 57344, 0.1], [-57344, 57344, Math.fround(0.1)]],
  FP8E4M3: ['int', 'fp32', [-448, 448, 0]],
  FP16: ['decimal(8,2)', 'fp32', [-65504, 65504, 0.07], [-65504, 65504, Math.fround(0.07)]],
  FP32: ['float', 'fp32', [-FLOAT_MAX, FLOAT_MAX, 1.5]],
  FP64: ['double', 'fp64', [-Number.MAX_VALUE, Number.MIN_VALUE, 0.1]],
  Int8: ['int', 'int32', [-128, 127, -1]],
  Int16: ['double', 'int32', [-32768, 32767, 0]],
  Int32: ['long', 'int32', [-(2 ** 31), 2 ** 31 - 1, 300]],
  Int64: ['long', 'int64', ['-9223372036854775808', '9223372036854775807', '-4294967296']],
  Uint8: ['int', 'uint32', [0, 255, 128]],
  Uint16: ['decimal(8,2)', 'uint32', [0, 65535, 1]],
  Uint32: ['long', 'uint32', [0, 2 ** 32 - 1, 2 ** 31]],
  Uint64: ['decimal(20,0)', 'uint64', ['0', '18446744073709551615', '9007199254740993']],
  String: ['string', 'string', ['\ufeffit\'s, "Zoë"\n', '😀'.repeat(40), 'x']],
  Bool: ['boolean', 'bool', [false, true, false]],
};

export function messages(shared) {
  test("the wire sheet's test vector comes out to the byte, with no key and no header", async () => {
    const groups = [group('g', 'FP32', ['a'])];
    const { project, messages } = await pushing(shared.broker, (kafka) =>
      load('a', { id: 'int', a: 'double' }, { targets: [kafka({ groups })] }),
    );
    await project.load('a/1.csv', 'id,a\n7,0.1\n');
    const [{ value, key, headers }, ...more] = await messages();
    expect(value.toString('hex')).toBe('0a0475736572120269641a060a016712016122110a0137120c0a0a0a08000000a09999b93f');
    expect([key?.length ?? 0, headers, more]).toEqual([0, [], []]);
  });

  test("all 30 types decode with Python's protobuf to the source rows, and nulls to their defaults", async () => {
    const all = Object.entries(TYPES).map(([name, [column, field, given, sent = given]]) => ({
      name,
      column,
      field: `${field}_values`,
      given,
      sent,
    }));
    const fields = all.flatMap(({ name, column }) => [
      [name, column],
      [`${name}s`, `list<${column}>`],
    ]);
    const groups = all.flatMap(({ name, given }) => [
      group(name, name, [name, { label: 'again', column: name, default: given[1] }], { default: given[2] }),
      group(`${name}s`, `${name}Vector`, [{ label: 'v', column: `${name}s`, default: given.slice(1) }]),
    ]);
    const { project, messages } = await pushing(shared.broker, (kafka) =>
      load(
        'a',
        { id: 'long', day: 'date', ...Object.fromEntries(fields) },
        { targets: [kafka({ groups, keys: ['day', 'id'] })] },
      ),
    );
    const rowOf = (id, scalar, vector) => ({
      ...{ id, day: '2026-03-25' },
      ...Object.fromEntries(
        all.flatMap(({ name, given }) => [
          [name, scalar(given)],
          [`${name}s`, vector(given)],
        ]),
      ),
    });
    const rows = [
      rowOf(
        -1,
        ([least]) => least,
        (given) => given,
      ),
      rowOf(
        2,
        ([, greatest]) => greatest,
        () => [],
      ),
      rowOf(
        3,
        () => null,
        () => null,
      ),
    ];
    const run = await project.load('a/1.jsonl', rows.map((row) => JSON.stringify(row)).join('\n'));
    expect(run.rows).toEqual({ read: 3, rejected: 0, written: 3 });

    const [message] = await messages();
    const expected = (id, scalars, vector) => ({
      keys: ['2026-03-25', id],
      values: all.flatMap(({ field, sent }) => [
        { [field]: scalars.map((index) => sent[index]) },
        { vector: [vector.length ? { [field]: vector.map((index) => sent[index]) } : {}] },
      ]),
    });
    expect(message).toMatchObject({
      entity: 'user',
      keys: ['day', 'id'],
      groups: all.flatMap(({ name }) => [
        [name, [name, 'again']],
        [`${name}s`, ['v']],
      ]),
    });
    expect(message.rows).toEqual([
      expected('-1', [0, 0], [0, 1, 2]),
      expected('2', [1, 1], []),
      expected('3', [2, 1], [1, 2]),
    ]);
  });

  test('a message has 20 rows, or fewer where its bytes would be too many', async () => {
    const plain = await pushingFiles(shared.broker);
    await plain.project.load('a/1.csv', csvOf(numbered(45)));
    expect((await plain.messages()).map(({ rows }) => rows.length)).toEqual([20, 20, 5]);

    // The topic refuses a batch that is any longer, as well as a message.
    const settings = { 'max.message.bytes': 400 };
    const { project, messages } = await pushingFiles(shared.broker, { maxMessageBytes: 200 }, { settings });
    await project.load('a/1.csv', csvOf(numbered(200)));
    const bounded = await messages();
    expect(Math.max(...bounded.map(({ value }) => value.length))).toSatisfy((bytes) => bytes > 185 && bytes <= 200);
    expect(rowsIn(bounded)).toEqual(sentOf(numbered(200)));
  });

  test('parallel writers deliver each row once, and a key keeps its partition', async () => {
    const { project, messages } = await pushingFiles(
      shared.broker,
      { writers: 3, maxMessageBytes: 4000 },
      { partitions: 3 },
    );
    const placesIn = (some) =>
      Object.fromEntries(some.flatMap(({ rows, partition }) => rows.map(({ keys }) => [keys, partition])));
    await project.load('a/1.csv', csvOf(numbered(5000)));
    const first = await messages();
    expect(rowsIn(first)).toEqual(sentOf(numbered(5000)));
    expect(new Set(first.map(({ partition }) => partition)).size).toBe(3);

    await project.load('a/2.csv', csvOf(numbered(5000).slice(100, 200).reverse()));
    const again = placesIn(await messages());
    expect(Object.keys(again)).toHaveLength(100);
    expect(placesIn(first)).toMatchObject(again);
  });

  test.each([
    ['gzip', 1],
    ['snappy', 2],
    ['lz4', 3],
  ])('%s compresses what the broker stores', async (compression, codec) => {
    const { project, messages } = await pushingFiles(shared.broker, { compression });
    await project.load('a/1.csv', csvOf(numbered(100)));
    const found = await messages();
    expect([...new Set(found.map((each) => each.codec))]).toEqual([codec]);
    expect(rowsIn(found)).toEqual(sentOf(numbered(100)));
  });

  test('a last row that does not fit keeps all the others from the topic, and the file from the table', async () => {
    const { project, sent } = await pushingFiles(shared.broker, { groups: [group('g', 'Int16', ['n'])] });
    const [run] = await project.drop('a/1.csv', csvOf([...numbered(5000), [5000, 32768]]));
    expect(run).toMatchObject({
      status: 'failed',
      targets: [],
      error: expect.stringContaining('as 32768 for id = 5000'),
    });
    expect(await sent()).toEqual([]);
    expect(project.files('restricted/t/outbox')).toEqual({});
  });
}
