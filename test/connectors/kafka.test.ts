import { expect, onTestFinished, test } from 'vitest';
import { addressOf } from '../../lib/connectors/kafka/address.ts';
import { misfitSql, sentSql } from '../../lib/connectors/kafka/values.ts';
import { wireValueOf } from '../../lib/model/kafka-types.ts';
import { Database } from '../../lib/sql/duckdb/database.ts';
import { typeSql } from '../../lib/sql/duckdb/text.ts';
import { load, TestProject } from '../support/project.ts';

/** A wire type, a column's type, the values that fit, and those that do not. */
const RANGES = [
  ['Int8', 'int', '-128 127', '-129 128'],
  ['Int16', 'long', '-32768 32767', '-32769 32768'],
  ['Int32', 'double', '-2147483648 2147483647', '-2147483649 2147483648 0.5 nan inf -inf'],
  ['Int64', 'double', '-9223372036854775808 9223372036854774784', '9223372036854775808 1e300'],
  ['Int64', 'decimal(38,2)', '9223372036854775807', '9223372036854775808 1.01'],
  ['Uint8', 'float', '0 255', '-1 256 254.5'],
  ['Uint16', 'int', '0 65535', '-1 65536'],
  ['Uint32', 'long', '0 4294967295', '-1 4294967296'],
  ['Uint64', 'long', '0 9223372036854775807', '-1'],
  ['Uint64', 'decimal(38,0)', '18446744073709551615', '18446744073709551616 -1'],
  ['Uint64', 'double', '18446744073709549568', '18446744073709551616'],
  ['FP8E4M3', 'double', '-448 448 0.001', '448.1 -449 nan'],
  ['FP8E5M2', 'long', '-57344 57344', '57345 -57345'],
  ['FP16', 'decimal(8,2)', '-65504 65504 0.07', '65504.01 -65505'],
  ['FP32', 'double', '3.4028234663852886e38 -3.4028235e38 0.1', '3.4028236e38 -1e39 inf nan'],
  ['FP32', 'float', '3.4028235e38', 'inf -inf nan'],
  ['FP64', 'double', '1.7976931348623157e308 5e-324', 'inf -inf nan'],
  ['FP64', 'decimal(38,20)', '0.1 123456.78901234567890123456 0.3', ''],
];

test('a value, an element and a default fit within the same bounds, and come out the same', async () => {
  const database = await Database.open();
  onTestFinished(() => database.close());
  for (const [name, type, fitting, others] of RANGES) {
    const [scalar, vector, list] = [`DataType${name}`, `DataType${name}Vector`, `list<${type}>`];
    const [good, bad] = [fitting, others].map((texts) => texts.split(' ').filter(Boolean));
    const ask = (values, texts) =>
      database.rows(
        `SELECT ${values} FROM (SELECT CAST(unnest([${texts.map((text) => `'${text}'`)}]) AS ${typeSql(type)}) AS v)`,
      );
    const misfits = `${misfitSql('v', type, scalar)} AS alone, ${misfitSql('[0, v]', list, vector)} AS within`;
    const verdicts = [...good.map(() => false), ...bad.map(() => true)];
    expect(await ask(misfits, [...good, ...bad]), name).toEqual(verdicts.map((is) => ({ alone: is, within: is })));
    expect(
      [...good, ...bad].map((text) => wireValueOf(text, scalar) === undefined),
      name,
    ).toEqual(verdicts);
    const sent = await ask(`${sentSql('v', type, scalar)} AS value`, good);
    expect(
      sent.map(({ value }) => String(value)),
      name,
    ).toEqual(good.map((text) => wireValueOf(text, scalar)));
  }
});

test('rows that cannot be sent are named before a broker is looked for', async () => {
  const groups = [
    { label: 'small', type: 'DataTypeInt8', features: [{ label: 'count', column: 'n' }] },
    { label: 'words', type: 'DataTypeStringVector', features: ['tags'], default: [] },
  ];
  const kafka = { secret: 'UNSET', topic: 'online', entity: 'user', keys: 'id', groups, maxMessageBytes: 200 };
  const project = new TestProject(
    load('a', { id: 'string', n: 'long', tags: 'list<string>' }, { targets: [{ kafka }] }),
  );
  const cases = [
    [
      [
        { id: 'b', n: 200 },
        { id: "a'", n: 128 },
        { id: 'c', tags: ['x', null] },
      ],
      `nothing was sent.
The feature "count" of the group "small" does not fit in 2 rows, as 128 for id = a': DataTypeInt8 takes whole numbers from -128 to 127. Choose a wider type, or make the values fit in a step.
The feature "count" of the group "small" has no value in 1 row, as for id = c. Give it a default.
The feature "tags" of the group "words" does not fit in 1 row, as [x, NULL] for id = c: DataTypeStringVector takes lists of text, with no null.`,
    ],
    [[{ id: 'a', n: 1 }, { n: 1 }], 'the key "id" is null in 1 row of "a"'],
    [
      [
        { id: 'a', n: 1 },
        { id: 'a', n: 2 },
      ],
      '"a" has several rows for id = a, and nothing says which is the latest',
    ],
    [[{ id: 'a', n: 1, tags: ['é'.repeat(66)] }], 'The row for id = a alone makes a message of 201 bytes'],
    [[{ id: 'a', n: 1, tags: [`${'é'.repeat(65)}e`] }], 'The secret UNSET is not set'],
  ];
  for (const [index, [rows, error]] of cases.entries()) {
    const [run] = await project.drop(`a/${index}.jsonl`, rows.map((row) => JSON.stringify(row)).join('\n'));
    expect(run.error).toContain(error);
  }
});

test('only this machine, or an explicit wish, goes without TLS', async () => {
  const hasTls = async (cluster, secret) =>
    (await addressOf({ ...cluster, secret: secret && 'S' }, { current: async () => secret })).tls !== undefined;
  expect(await hasTls({ brokers: ['localhost:9092', '[::1]:9092'] })).toBe(false);
  expect(await hasTls({}, 'localhost:9092, kafka.example:9092\n')).toBe(true);
  expect(await hasTls({ brokers: ['kafka.example:9092'], tls: false })).toBe(false);
  expect(await hasTls({ brokers: ['kafka.example:9092'], tls: false }, '{"tls":true}')).toBe(true);
});
