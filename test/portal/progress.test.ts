import { expect, test } from 'vitest';
import { progressOf } from '../../lib/portal/runs/progress.ts';
import { Served } from '../api/served.ts';
import { load } from '../support/project.ts';

test('the step that failed is told from those before and after it, and the failure is counted on its day', async () => {
  const steps = [{ filter: 'true' }, { select: { columns: [{ column: 'code', type: 'long' }] } }, { filter: 'true' }];
  const project = new Served(load('parts', { code: 'string' }, { steps }));
  const [run] = await project.drop('parts/1.csv', 'code\n1\nx\n');
  const api = await project.serve();
  const { stages } = await api.get('/pipelines/t.parts_load');
  expect([...progressOf(stages, run).values()].map(({ text }) => text)).toEqual([
    '2 rows',
    '2 rows',
    'Failed',
    'Not run',
    'Not run',
  ]);

  await project.load('parts/2.csv', 'code\n1\n');
  expect((await api.get('/overview?days=3')).pipelines).toMatchObject([
    { runsPerDay: [0, 0, 2], failuresPerDay: [0, 0, 1] },
  ]);
});
