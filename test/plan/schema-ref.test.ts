import { expect, test } from 'vitest';
import { load, TestProject } from '../support/project.ts';

function projectWith(name, schema, fields = {}) {
  const project = new TestProject(load('a', fields, { source: { schemaRef: `schemas/${name}` } }));
  project.write(`pipelines/common/schemas/${name}`, JSON.stringify(schema, null, 1));
  return project;
}

async function fieldsOf(project) {
  const [{ fields }] = await project.json('catalog', 'sources');
  return fields.map(({ name, type, required, sensitive, default: fallback }) =>
    [name, type, required && 'required', sensitive && 'sensitive', fallback].filter(Boolean).join(' '),
  );
}

const record = (...fields) => ({ type: 'record', name: 'a', fields });

test('takes fields from Avro', async () => {
  const schema = record(
    { name: 'id', type: 'long' },
    { name: 'email', type: ['null', 'string'], sensitive: true },
    { name: 'amount', type: { type: 'bytes', logicalType: 'decimal', precision: 12, scale: 2 } },
    { name: 'day', type: { type: 'int', logicalType: 'date' }, default: 1 },
    { name: 'at', type: ['null', { type: 'long', logicalType: 'timestamp-micros' }], default: null },
    { name: 'state', type: { type: 'enum', name: 's', symbols: ['on'] } },
    { name: 'phones', type: { type: 'array', items: { type: 'string', sensitive: true } } },
  );
  expect(await fieldsOf(projectWith('a.avsc', schema))).toEqual([
    'id long required',
    'email string sensitive',
    'amount decimal(12,2) required',
    'day date required 1970-01-02',
    'at timestamp',
    'state string required',
    'phones list<string> required sensitive',
  ]);
});

test('takes fields from JSON Schema, lets the source add to them, and loads by them', async () => {
  const schema = {
    type: 'object',
    required: ['Order No', 'note'],
    properties: {
      'Order No': { type: 'integer' },
      note: { type: ['string', 'null'] },
      email: { $ref: '#/$defs/email' },
      at: { type: 'string', format: 'date-time' },
      price: { type: 'number', 'x-type': 'decimal(9,2)' },
    },
    $defs: { email: { type: 'string', 'x-sensitive': true } },
  };
  const project = projectWith('a.json', schema, { note: { sensitive: true }, extra: 'int' });
  expect(await fieldsOf(project)).toEqual([
    'Order_No long required',
    'note string sensitive',
    'email string sensitive',
    'at timestamp',
    'price decimal(9,2)',
    'extra int',
  ]);
  await project.load('a/1.jsonl', '{"Order No": 7, "price": 1.5}');
  expect(await project.rows('select Order_No, price from t.staging.a')).toEqual([['7', '1.50']]);
});

test.each([
  [record({ name: 'id', type: 'long' }, { name: 'b', type: ['int', 'string'] }), /^9: A field can have one type/],
  [record({ name: 'b', type: { type: 'map', values: 'int' } }), /^5: The type "map" has no counterpart/],
  [{ properties: { a: { $ref: 'other.json' } } }, /^3: "other.json" is not in this file/],
  [{ properties: { a: { $ref: '#/properties/a' } } }, /^3: .* refers to itself/],
  [record({ name: 'b', type: 'string', sensitve: true }), /^5: Unknown key "sensitve". Did you mean "sensitive"/],
  [record({ name: 'b', type: 'string', sensitive: 'true' }), /^5: "sensitive" is not valid.*boolean/],
  [{ allOf: [], properties: { a: { type: 'string' } } }, /^2: Fields are not gathered from "allOf"/],
  [{ type: 'string' }, /^1: This is neither an Avro record/],
])('says where a schema cannot be used, case %#', async (schema, message) => {
  expect(await projectWith('a.json', schema).mistakes()).toEqual([expect.stringMatching(message)]);
});

test('says where it looked for a missing schema', async () => {
  expect(await new TestProject(load('a', {}, { source: { schemaRef: 'a.avsc' } })).mistakes()).toEqual([
    '1: There is no file "a.avsc" beside this definition, in t/ or in common/.',
  ]);
});
