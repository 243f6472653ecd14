import { expect, test } from 'vitest';
import { withBlankDatabase } from '../../lib/sql/duckdb/blank.ts';

const borrow = () => withBlankDatabase(async (database) => database);

test('one database serves one use after another, but never two at once', async () => {
  const first = await borrow();
  expect(await borrow()).toBe(first);
  await withBlankDatabase(async (held) => {
    expect(await borrow()).not.toBe(held);
    expect(await held.count('range(3)')).toBe(3);
  });
});

test('one that no longer answers is replaced', async () => {
  await withBlankDatabase(async (database) => database.close());
  expect(await withBlankDatabase((database) => database.count('range(3)'))).toBe(3);
});
