import { describe, expect, test } from 'vitest';
import { dataset, expression, select } from '../../lib/sql/build.ts';
import { AGGREGATES, refusalOf, WINDOW_ONLY } from '../../lib/sql/functions.ts';
import { cases, sample } from './sample.ts';

const data = sample();

/** Each line is a query, `=>`, and the start of the one mistake in it. */
function refuses(table) {
  test.each(cases(table).map((line) => line.split(' => ')))('%s', async (sql, start) => {
    expect((await data.mistakes(sql)).map((message) => message.slice(0, start.length))).toEqual([start]);
  });
}

describe('names', () =>
  refuses(`
SELECT nmae FROM customers => Unknown column "nmae". Did you mean "name"?
SELECT id FROM customers WHERE contry = 'DE' => Unknown column "contry". Did you mean "country"?
SELECT id FROM costumers => Unknown dataset "costumers". Did you mean "customers"?
SELECT o.id FROM customers => Unknown dataset "o".
SELECT * EXCLUDE (emial) FROM customers => Unknown column "emial". Did you mean "email"?
SELECT id FROM customers, orders => The column "id" is ambiguous. Write customers.id or orders.id.
SELECT 1 AS n FROM customers, customers => "customers" is on both sides of a join.
SELECT id, name AS ID FROM customers => Duplicate column "ID".
SELECT * FROM (SELECT c.id, o.id FROM customers c, orders o) => Duplicate column "id".
SELECT id + 1 FROM customers => Column 1 of the result has no name.
SELECT * FROM (SELECT id + 1 FROM customers) => Column 1 of the result has no name.
SELECT id AS _id FROM customers => Names that start with "_" are Headrace's.
SELECT uper(name) AS n FROM customers => Unknown function "uper". Did you mean "upper"?
SELECT :runDay AS d => Unknown parameter "runDay". Did you mean "runDate"?`));

describe('types', () =>
  refuses(`
SELECT id FROM customers WHERE name > 5 => Wrong type: name (string) cannot be compared with the number 5.
SELECT id FROM customers WHERE id = 'one' => Wrong type: id (long) cannot be compared with the text 'one'.
SELECT id FROM customers WHERE joined < '31/01/2024' => Wrong type: joined (date) cannot be compared with the text
SELECT name FROM customers JOIN orders ON name = amount => Wrong type: name (string) cannot be compared with amount
SELECT id FROM customers WHERE id => Wrong type: a condition must be true or false, and this one is long.
SELECT id FROM orders WHERE id = '1.6' => Wrong type: id (long) cannot be compared with the text '1.6'.
SELECT id FROM orders WHERE amount = '7.254' => Wrong type: amount (decimal(12,2)) cannot be compared with the text
SELECT id FROM customers WHERE joined = '2024-01-31 15:00' => Wrong type: joined (date) cannot be compared with the text
SELECT TIMESTAMP '2024-01-01T12:00:00+02:00' AS t => Wrong type: TIMESTAMP drops the offset
SELECT coalesce(id, 'n/a') AS x FROM orders => Wrong type: id (long) cannot share a column with the text 'n/a'.
SELECT if(paid, id, 'none') AS x FROM orders => Wrong type: id (long) cannot share a column with the text 'none'.
SELECT placed::INT AS x FROM orders => Wrong type: placed (timestamp) cannot be cast to int.
SELECT sum(name) AS n FROM customers => Wrong type: sum cannot take (string).
SELECT joined - joined::TIMESTAMP AS d FROM customers => Wrong type: "d" would be INTERVAL
SELECT id FROM customers UNION SELECT note FROM orders => Wrong type: "id" is long on one side and string on the other.
SELECT id, name FROM customers UNION SELECT id FROM orders => The sides of UNION need the same number of columns
SELECT name, count(*) AS n FROM customers => column "name" must appear in the GROUP BY clause`));

describe('reaching outside the datasets', () =>
  refuses(`
SELECT * FROM read_csv('rows.csv') => read_csv is not allowed
SELECT (SELECT content FROM read_text('notes.txt')) AS x => read_text is not allowed
SELECT * FROM query('SELECT 1') => query is not allowed
SELECT * FROM duckdb_variables() => duckdb_variables is not allowed
SELECT * FROM 'rows.parquet' => Unknown dataset "rows.parquet".
SELECT * FROM information_schema.tables => Unknown dataset "information_schema.tables".
SELECT * FROM "customers 0" => Unknown dataset "customers 0".
SELECT getvariable('hash:MASK_KEY:inner') AS k => getvariable reaches outside the datasets
SELECT name.getvariable() AS k FROM customers => getvariable reaches outside the datasets
SELECT current_setting('threads') AS k => current_setting reaches outside the datasets
SELECT 1 AS n; SELECT 2 AS n => The SQL must be exactly one SELECT.
COPY customers TO 'out.csv' => The SQL must be exactly one SELECT.
DELETE FROM customers => The SQL must be exactly one SELECT.`));

describe('what would differ from run to run', () =>
  refuses(`
SELECT now() AS t => now reads the clock
SELECT current_date AS t => current_date reads the clock
SELECT epoch(age(placed)) AS t FROM orders => age reads the clock
SELECT random() AS r => random gives other results on every run.
SELECT uuid() AS r => uuid gives other results on every run.
SELECT * FROM orders USING SAMPLE 2 => Sampling is not supported
SELECT * FROM orders POSITIONAL JOIN customers => POSITIONAL JOIN is not supported`));

describe('forms that the tree does not hold', () =>
  refuses(`
SELEKT 1 => The SQL does not parse
SELECT {'a': id}.a AS x FROM customers => A struct is not supported
SELECT to_json({'a': id}) AS x FROM customers => A struct is not supported
SELECT name COLLATE NOCASE AS x FROM customers => COLLATE is not supported
SELECT COLUMNS('.*') FROM customers => COLUMNS(…) or * RENAME is not supported
SELECT * FROM orders ORDER BY ALL => ORDER BY ALL after * or a set operation is not supported
SELECT tag FROM customers, unnest(tags) WITH ORDINALITY t(tag, n) => WITH ORDINALITY is not supported
SELECT sum(id) OVER (ROWS 2 PRECEDING EXCLUDE CURRENT ROW) AS s FROM orders => EXCLUDE in a window frame is not supported
WITH RECURSIVE t AS (SELECT 1 AS n UNION ALL SELECT n + 1 FROM t) FROM t => WITH RECURSIVE is not supported`));

test('all the mistakes of a query come at once, and none follows from another', async () => {
  expect(await data.mistakes('SELECT nmae AS a, upper(a) AS b, name + 1 AS c, lower(id) AS d FROM customers')).toEqual([
    'Unknown column "nmae". Did you mean "name"?',
    expect.stringContaining('+ cannot take (string, int)'),
    expect.stringContaining('lower cannot take (long)'),
  ]);
});

test.each(['id FROM orders', 'id, name', 'id AS other', '1 UNION SELECT 2', '*'])(
  '%s is no expression',
  async (text) => {
    const query = select(dataset('customers'), { columns: { x: expression(text) } });
    expect(await data.mistakes(query)).toEqual([expect.stringContaining('is not one SQL expression')]);
  },
);

describe("the lists of functions keep up with DuckDB's", () => {
  const functions = async (where) =>
    (await data.rows(`SELECT DISTINCT function_name FROM duckdb_functions() WHERE ${where} ORDER BY 1`)).flat();

  test('every aggregate is known as one', async () => {
    const all = await functions("function_type = 'aggregate'");
    expect(all.length).toBeGreaterThan(50);
    expect(all.filter((name) => !AGGREGATES.has(name) && !WINDOW_ONLY.has(name))).toEqual([]);
  });

  test('every function whose result can change is refused, but for `error`', async () => {
    const all = await functions("function_type = 'scalar' AND stability <> 'CONSISTENT'");
    expect(all.filter((name) => !refusalOf(name, 0))).toEqual(['error']);
  });
});
