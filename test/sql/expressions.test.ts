import { expect, test } from 'vitest';
import { dataset, expression, select } from '../../lib/sql/build.ts';
import { typeSql } from '../../lib/sql/duckdb/text.ts';
import { bothWays, cases, sample } from './sample.ts';

const data = sample();
const JOINED = 'customers FULL JOIN orders USING (id)';
const joined = { kind: 'join', type: 'full', left: dataset('customers'), right: dataset('orders'), using: ['id'] };

/** Several expressions a line, parted by semicolons. */
const EXPRESSIONS = String.raw`
1; -2147483648; 2147483648; -9223372036854775808; 1_000; 1.50; -0.05; 0.000; 5.; 1e3; 1.5e-7; 0.1e0; true; NULL
.5; 007.50; 12345678901234567890.123456789; -12345678901234567890.5; (170141183460469231731687303715884105727 % 10)
''; 'it''s'; '"value":12'; 'é😀\'; E'a\n\'b'; $$a'b$$; $x$ :y $x$; '\xAA\x00'::BLOB; x'41'; 'nan'::DOUBLE
DATE '2024-02-29'; TIMESTAMP '2024-01-01 10:00:00.5'; TIMESTAMPTZ '2024-01-01 10:00:00+02'; [1, 2]; ARRAY['a']; [[1], []]
1 - (2 - id); - -id; 1 - -1; -id ** 2; (-2) ** 2; id / 2; id // 2; id % 2; id << 1 | 1; ~id & 7; @(-id); 3!; amount * 1.1
NOT paid OR id = 1 AND amount > 1; (NOT paid) IS NULL; paid IS NOT TRUE; id IS DISTINCT FROM 1; id NOTNULL; id != 1
id IN (1, 2, NULL); name NOT IN ('Ann'); 'a' IN tags; 'b' = ANY (tags); (id, paid) IN ((1, true), (2, false))
id NOT BETWEEN 2 AND 3; joined BETWEEN '2024-01-01' AND '2024-02-01'; placed > '2024-03-02 08:00'; placed > joined
name LIKE 'A%'; name NOT ILIKE 'a%'; name LIKE '%$%' ESCAPE '$'; name NOT ILIKE 'C_\_%' ESCAPE '\'; name GLOB 'A*'
name SIMILAR TO 'A.*'; name ~ 'A.+'; name !~ 'A.+'; name ^@ 'A'; regexp_replace(name, '(.)(.)', '\2\1', 'g')
CASE WHEN id < 2 THEN 'low' WHEN id < 4 THEN 'mid' END; CASE id WHEN 1 THEN 1.5 ELSE id END; if(paid, 1, 0)
coalesce(name, country, '?'); ifnull(amount, 0); nullif(id, 1); greatest(id, 2); try(name::INT); TRY_CAST(name AS DATE)
amount::INT; id::TEXT; CAST(id AS DECIMAL); CAST(weight AS NUMERIC(5, 1)); id::SMALLINT; id::REAL; id::VARCHAR(3)
placed::DATE; placed::TIME::TEXT; placed::TIMESTAMP(0); tags::TEXT; '[1]'::INT[]; note::JSON; id::UBIGINT; id::BOOL
joined + 1; joined + INTERVAL 1 MONTH; placed - INTERVAL '1 day 2 hours'; placed + INTERVAL (id) DAY; joined - joined
extract(year FROM placed); date_diff('day', joined, placed); strftime(placed, '%H:%M'); epoch(placed - joined)
placed AT TIME ZONE 'Europe/Berlin'; time_bucket(INTERVAL 1 WEEK, placed); age(placed, joined)::TEXT; to_timestamp(id)
name || '-' || id; substring(name FROM 2 FOR 2); trim(BOTH 'A' FROM name); position('n' IN name); left(name, 1)
name.upper(); name.lower().replace('a', 'b'); customers.name.upper(); UPPER(name); split_part(email, '@', 2)
format('{}:{}', id, name); concat_ws(':', name, country); md5(name)
tags[1]; tags[-1]; name[2:3]; name[2:]; name[:2]; name[id:id]; tags[1:2:1]; len(tags)
list_transform(tags, x -> x || name); list_filter(tags, lambda name: name <> 'a'); list_transform(tags, (x, i) -> i + id)
list_transform(tags, customers -> customers || name); list_reduce([1, 2], (a, b) -> a + b, 5); tags.apply(x -> upper(x))
[upper(x) FOR x IN tags]; list_transform([[1], [2]], x -> list_transform(x, x -> x + 1))
note ->> 'k'; note -> 'l' -> 0; note ->> '$.l[1]'; json_object('id', id)
amount - avg(amount) OVER (); (SELECT max(id) FROM customers); id IN (SELECT id FROM orders WHERE paid)`;

async function expectSame(query, original) {
  const { ours, theirs, columns, printedTypes } = await bothWays(data, query, original);
  expect(ours).toEqual(theirs);
  expect(printedTypes).toEqual(columns.map(({ type }) => typeSql(type)));
}

test.each(cases(EXPRESSIONS).flatMap((line) => line.split('; ')))('keeps the meaning of %s', (text) =>
  expectSame(select(joined, { columns: { x: expression(text) } }), `SELECT ${text} AS x FROM ${JOINED}`),
);

test.each([
  [':runDate', "DATE '2024-03-02'"],
  [':runDate::TEXT || id::TEXT', "'2024-03-02' || id"],
  ['placed::DATE=:runDate', "placed::DATE = '2024-03-02'"],
  [':runTime - INTERVAL 1 HOUR', "TIMESTAMP '2024-03-02 08:00:00'"],
  ['[:runDate, :runDate - 1]', "[DATE '2024-03-02', DATE '2024-03-01']"],
  [`':runDate' || 'it''s :runDate' || :runDate`, `':runDateit''s :runDate2024-03-02'`],
  ["/* it's */ :runDate -- it's", "DATE '2024-03-02'"],
])('reads %s as %s', (text, meant) =>
  expectSame(select(joined, { columns: { x: expression(text) } }), `SELECT ${meant} AS x FROM ${JOINED}`),
);

test('a derived column sees those before it, and replaces its namesake in place', () => {
  const derive = {
    id: expression('id + 1'),
    next: expression('id + 1'),
    below: expression('(SELECT count(*) FROM customers WHERE id < next)'),
  };
  return expectSame(
    select(dataset('customers'), { derive }),
    `SELECT * REPLACE (id + 1 AS id), id + 2 AS next, (SELECT count(*) FROM customers WHERE id < c.id + 2) AS below
     FROM customers c`,
  );
});
