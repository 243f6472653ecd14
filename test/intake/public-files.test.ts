import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { load, TestProject } from '../support/project.ts';

async function loaded(name, fields) {
  const project = new TestProject(load('a', fields));
  const run = await project.load(`a/${name}`, readFileSync(`node_modules/vega-datasets/data/${name}`));
  expect(run.rows.rejected).toBe(0);
  return project;
}

test('zipcodes.csv keeps its leading zeros', async () => {
  const project = await loaded('zipcodes.csv', { zip_code: 'string', latitude: 'double', longitude: 'double' });
  expect(await project.rows('select count(*)::int, min(zip_code) from t.staging.a')).toEqual([[42_049, '00501']]);
});

test('airports.csv keeps the state NA as text', async () => {
  const project = await loaded('airports.csv', { iata: 'string', name: 'string', state: 'string' });
  expect(await project.rows("select count(*)::int, count_if(state = 'NA')::int from t.staging.a")).toEqual([
    [3376, 12],
  ]);
});

test('birdstrikes.csv keeps its costs and its gaps', async () => {
  const project = await loaded('birdstrikes.csv', {
    flight_date: 'date',
    cost: { type: 'long', column: 'Cost Total $' },
    speed_ias_in_knots: 'int',
  });
  const query = 'select count(*)::int, sum(cost)::int, count_if(speed_ias_in_knots is null)::int from t.staging.a';
  expect(await project.rows(query)).toEqual([[10_000, 40_545_276, 2836]]);
});
