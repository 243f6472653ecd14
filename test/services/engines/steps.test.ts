import { describe, expect, test } from 'vitest';
import { parseQuery } from '../../../lib/sql/duckdb/parse.ts';
import { BUILT_IN_STEPS } from '../../../lib/steps/registry.ts';
import { translated } from '../../sql/portable/binding.ts';
import { ENGINES, useBench } from './portable/bench.ts';
import { stepDifferences } from './portable/steps.ts';

/** Each chain is one statement, and only the last step's guards are run. Keyed masks are in conversions.test.ts. */
const CHAINS = [
  [
    { filter: 'b OR d > e' },
    { derive: { total: 'm * z', label: 'concat(grp, total)' } },
    { mask: { columns: ['u'], strategy: 'redact' } },
    { sort: { by: ['d desc', 'ls nulls first'] } },
    { deduplicate: { keys: ['f', 'c'], keep: 'last' } },
  ],
  [
    { union: { with: ['other'] } },
    { deduplicate: {} },
    { window: { partitionBy: ['grp'], orderBy: ['dt'], rows: 3, columns: { rolling: 'sum(m)', before: 'lag(s)' } } },
    { window: { orderBy: ['ts'], range: '1 day', columns: { recent: 'count(*)', earliest: 'first_value(s)' } } },
  ],
  [
    { join: { with: 'other', type: 'full', on: ['d'], fields: { theirs: 's' } } },
    {
      aggregate: {
        groupBy: ['grp', 'b'],
        window: { column: 'ts', every: 'weekly' },
        rollup: true,
        metrics: { total: 'sum(z)', one: 'last(theirs)' },
      },
    },
  ],
  [{ lookup: { reference: 'other', on: ['s'], fields: { theirs: 'ts' } } }],
  [{ merge: { with: 'other', keys: ['f', 'b'], orderBy: ['d'] } }],
  [{ sql: 'SELECT l, m FROM t WHERE c' }, { select: { columns: ['m', { column: 'l', type: 'int' }] } }],
];

const bench = useBench();

// A lookup needs a lake, so ../features/engines.test.ts compares it. A model runs on DuckDB alone.
test('every built-in step is in a chain, but for those that need a feature table', () => {
  const used = new Set(CHAINS.flat().flatMap(Object.keys));
  expect(BUILT_IN_STEPS.map(({ name }) => name).filter((name) => !used.has(name))).toEqual(['featureLookup', 'score']);
});

describe.each(ENGINES)('%s', (engine) => {
  test.each(CHAINS.map((steps) => [steps.flatMap(Object.keys).join(', '), steps]))('%s', async (_, steps) => {
    expect((await stepDifferences(bench, engine, steps)).join('\n')).toBe('');
  });
});

test.each(['LEFT', 'FULL', 'SEMI', 'ANTI'])(
  "Trino matches a %s join's null-safe and float keys by hash",
  async (type) => {
    const text = `SELECT t.i FROM t ${type} JOIN other o ON t.s IS NOT DISTINCT FROM o.s AND t.d = o.d AND t.z < o.z`;
    const query = await parseQuery(bench.database, text);
    await bench.load('athena', 't', 'other');
    const { rows } = await bench.engines.athena.query(`EXPLAIN ${translated(query, 'athena').sql}`);
    const joins = rows[0][0].match(/\w*Join\[.*/g);
    expect(joins).toHaveLength(1);
    expect(/criteria = (.*?), filter/.exec(joins[0])[1].split(' AND ')).toHaveLength(4);
  },
);
