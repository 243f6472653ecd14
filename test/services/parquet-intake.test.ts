import { expect, test } from 'vitest';
import { SharedTable } from './shared-table.ts';

const saying = (text) => expect.stringContaining(text);

test.each([
  ['wide decimal', 'decimal(38,9)', { error: saying('"value" is a decimal of more than 38 digits') }],
  ['names that differ in case', 'long', { error: saying('"value" and "Value" both match') }],
  ['zoned nanoseconds', 'timestamp', { error: null, warnings: [saying('read to the microsecond')] }],
  ['int96', 'timestamp', { error: null, warnings: [saying('read to the microsecond')] }],
])("pyarrow's file with %s is not misread in silence", async (kind, type, expected) => {
  const table = new SharedTable().define({ value: type });
  const content = Buffer.from(await table.peer('odd_parquet', kind), 'base64');
  expect(await table.project.drop('items/1.parquet', content)).toMatchObject([expected]);
});
