import fc from 'fast-check';
import { expect, test } from 'vitest';
import { cases, sample } from './sample.ts';

const data = sample();

const LEFT_TO_CHANCE = `
SELECT * FROM t LIMIT 3
SELECT * FROM t ORDER BY k
SELECT v FROM t ORDER BY k DESC LIMIT 2 OFFSET 1
SELECT DISTINCT ON (k) * FROM t
SELECT k, first(v) AS f, last(v) AS l, any_value(v) AS a, list(v) AS each, string_agg(v::TEXT, ',') AS s FROM t GROUP BY k
SELECT arg_max(v, k) AS a, min_by(v, k) AS b, mode(v) AS m, list(DISTINCT v) AS d FROM t
SELECT sum(x) AS s, avg(x) AS a, stddev(x) AS d FROM t
SELECT v, row_number() OVER (PARTITION BY k) AS n, lag(v) OVER (ORDER BY k) AS l, ntile(2) OVER () AS half FROM t
SELECT v, sum(v) OVER (ORDER BY k ROWS 1 PRECEDING) AS s, first_value(v) OVER (ORDER BY k) AS f, list(v) OVER () AS l FROM t
SELECT * FROM t QUALIFY row_number() OVER (PARTITION BY k) = 1
SELECT k, count(*) AS n FROM t GROUP BY k ORDER BY n LIMIT 1
SELECT (SELECT v FROM t ORDER BY k LIMIT 1) AS v
SELECT a.v, b.v AS other FROM t a JOIN t b USING (k) LIMIT 2`;

const row = fc.tuple(fc.nat(2), fc.nat(9), fc.constantFrom(0.1, 0.2, 0.3, 1e16, -1e16));
const twoOrders = fc
  .array(row, { minLength: 6, maxLength: 12 })
  .chain((rows) => fc.tuple(fc.constant(rows), fc.shuffledSubarray(rows, { minLength: rows.length })));

/** The rows as a table gives them: with no lines, and in any order. */
async function resultOver(rows, query) {
  const values = rows.map(([k, v, x]) => `(${k}, ${v}, '${x}'::DOUBLE)`);
  await data.add('t', `SELECT * FROM (VALUES ${values}) t(k, v, x)`);
  Object.assign(data.datasets.get('t'), { own: [], order: [], orderIsTotal: false });
  return data.rows((await data.compile(query)).sql);
}

test.each(cases(LEFT_TO_CHANCE))('the order of its input does not matter to %s', (query) =>
  fc.assert(
    fc.asyncProperty(twoOrders, async ([rows, shuffled]) => {
      expect(await resultOver(shuffled, query)).toEqual(await resultOver(rows, query));
    }),
    { numRuns: 10 },
  ),
);
