// Feature tables, lookups and training sets on all three engines, and point-in-time lookups beside pandas.
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { featureTable } from '../../support/features.ts';
import { load, newFolder, pipeline } from '../../support/project.ts';
import { REMOTE, useSides } from '../engines/sides.ts';
import { learning } from './learning.ts';

const { alike } = useSides();
const folder = newFolder();
const fromPandas = [];
beforeAll(async () => {
  fromPandas.push(...(await learning('as_of', folder)));
});
afterAll(() => rmSync(folder, { recursive: true }));

const KEYS = { member: 'long', shop: 'string' };
const lookup = (features, more) => ({ featureLookup: { table: 'service.features', features, asOf: 'at', ...more } });
const EXACT = { keys: { member: 'member', shop: 'shop', at: 'seen' }, asOf: undefined };

const DEFINITIONS = [
  ...featureTable(
    'features',
    { ...KEYS, seen: 'timestamp', total: 'double', tier: 'string' },
    { keys: ['member', 'shop'], timestamp: 'seen' },
  ),
  ...load('labels', { id: 'int', ...KEYS, at: 'timestamp' }),
  pipeline(
    'found',
    { labels: { table: 'staging.labels' } },
    [
      lookup(['total', 'tier']),
      lookup({ lately: 'total' }, { maxAge: '2 days' }),
      lookup({ exact: 'total' }, EXACT),
      {
        sql: 'select nullif(member, 3) as member, count(*) as n, 1 / (member % 2) as odd, max(total) as top from labels group by labels.member',
        as: 'sums',
      },
      { sql: 'select id, lately + 1 as next, total from labels where id < 30', as: 'few' },
    ],
    [
      { table: { name: 'service.found', mode: 'overwrite' } },
      { features: { name: 'service.sums', keys: 'member', defaults: { odd: -1 } }, from: 'sums' },
      { trainingSet: { name: 'set', label: 'next', exclude: 'id' }, from: 'few' },
    ],
    { trigger: 'manual' },
  ),
];

test.each(REMOTE)(
  "%s gives DuckDB's tables, counts and rejects, and both find what merge_asof does",
  async (engine) => {
    const { runs, rejects, side } = await alike(engine, DEFINITIONS, async (each) => {
      for (const name of ['features', 'labels'])
        await each.seed(`${name}/1.parquet`, readFileSync(join(folder, `${name}.parquet`)));
      await each.seed('labels/2.csv', 'id,member,shop,at\n-1,,a,2026-03-01T00:00:00Z\n-2,1,a,\n');
      await each.run('found');
      // It has the ids of snapshots, which differ from lake to lake.
      await each.open(({ objects }) => objects.remove('service/t/exports/training/set/_training_set.json'));
    });
    const nothing = [-2, -1].map((id) => [id, null, null, null]);
    expect(await side.rows('select id, total, tier, lately from t.service.found order by id')).toEqual([
      ...nothing,
      ...fromPandas,
    ]);

    const unmatched = (column) => 2 + fromPandas.filter((row) => row[column] === null).length;
    const [ever, lately, exact, , , sums, set] = runs.at(-1).steps;
    expect([ever.unmatched, lately.unmatched]).toEqual([unmatched(1), unmatched(3)]);
    expect([2, ever.unmatched, lately.unmatched, exact.unmatched, 3002]).toSatisfy((counts) =>
      counts.every((count, at) => !at || count > counts[at - 1]),
    );
    expect(sums).toMatchObject({ rejected: { rows: 2 }, replaced: { odd: 20, top: 4 } });
    expect(rejects).toHaveLength(2 + set.rejected.rows);
    expect(set.rowsOut).toBeGreaterThan(0);
  },
);
