import { expect, test } from 'vitest';
import { cases, sample } from './sample.ts';

const data = sample();

async function exposed(sql) {
  const { columns } = await data.compile(sql);
  return columns.filter(({ exposures }) => exposures.length).map(({ name }) => name);
}

test.each(
  cases(`
SELECT id, email AS x FROM customers
SELECT left(upper(email), 1) AS x FROM customers
SELECT email.length() AS x FROM customers
SELECT md5(email) AS x FROM customers
SELECT salary > 600 AS x FROM customers
SELECT CASE WHEN email LIKE 'a%' THEN 1 ELSE 0 END AS x FROM customers
SELECT list_transform(tags, tag -> tag || email) AS x FROM customers
SELECT list_transform([email], email -> email) AS x FROM customers
SELECT max(salary) AS x FROM customers
SELECT string_agg(email, ',') AS x FROM customers
SELECT lag(email) OVER (ORDER BY id) AS x FROM customers
SELECT lag(name, 1, email) OVER (ORDER BY id) AS x FROM customers
SELECT email AS x, count(*) AS n FROM customers GROUP BY 1
SELECT (SELECT max(email) FROM customers) AS x FROM orders
SELECT 'ann@a.test' IN (SELECT email FROM customers) AS x
SELECT x FROM (SELECT id, name, email FROM customers) t(a, b, x)
SELECT x FROM customers c(a, b, x)
WITH t(x) AS (SELECT email FROM customers) SELECT * FROM t
SELECT * REPLACE (email AS x) FROM (SELECT 1 AS x, email FROM customers) t(x) LIMIT 0
SELECT name AS x FROM customers UNION ALL SELECT email FROM customers
SELECT note AS x FROM orders INTERSECT SELECT email FROM customers
SELECT x FROM customers, unnest(string_split(email, '@')) t(x)
SELECT x FROM customers, (VALUES (name), (email)) t(x)
SELECT x FROM customers, range(salary) t(x)
SELECT note AS x FROM orders JOIN customers ON note = email
SELECT note AS x FROM orders, customers WHERE lower(note) = lower(email)
SELECT note AS x FROM orders SEMI JOIN customers ON note = email
SELECT note AS x FROM orders WHERE note IN (SELECT email FROM customers)
SELECT note AS x FROM orders WHERE EXISTS (SELECT 1 FROM customers WHERE email = note)
SELECT email AS x FROM (SELECT note AS email FROM orders) JOIN customers USING (email)`),
)('gives a sensitive value away in %s', async (sql) => {
  expect((await exposed(sql)).filter((name) => name !== 'email')).toEqual(['x']);
});

test.each(
  cases(`
SELECT count(email) AS a, count(DISTINCT email) AS b, count_if(salary > 600) AS c FROM customers
SELECT count(*) AS n FROM customers GROUP BY email
SELECT id FROM customers WHERE email IS NOT NULL AND salary > 600 ORDER BY salary
SELECT max(id) FILTER (WHERE salary > 600) AS n FROM customers
SELECT row_number() OVER (PARTITION BY email ORDER BY salary) AS n FROM customers
SELECT * EXCLUDE (email, salary) FROM customers
SELECT list_transform(tags, email -> upper(email)) AS x FROM customers
SELECT amount FROM orders JOIN customers ON note = email
SELECT note FROM orders LEFT JOIN customers ON note = email
SELECT note FROM orders ANTI JOIN customers ON note = email
SELECT note FROM orders EXCEPT SELECT email FROM customers`),
)('gives none away in %s', async (sql) => {
  expect(await exposed(sql)).toEqual([]);
});

test('a whole row cannot be named as one value', async () => {
  expect(await data.mistakes('SELECT c::TEXT AS x FROM customers c')).toEqual([
    expect.stringMatching(/^Unknown column "c"/),
  ]);
});
