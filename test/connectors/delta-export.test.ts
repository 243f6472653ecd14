// What needs Spark is in test/services/engines/formats.test.ts.
import { expect, onTestFinished, test, vi } from 'vitest';
import { Overtaken } from '../../lib/connectors/delta-export.ts';
import { FileExport } from '../../lib/connectors/file-export.ts';
import { load, TestProject } from '../support/project.ts';

test('an export that is always overtaken gives up, and the next run finishes it with no row twice', async () => {
  const project = new TestProject(load('a', { id: 'int' }, { targets: [{ file: { path: 'out.csv' } }] }));
  const publish = vi.spyOn(FileExport.prototype, 'publish').mockRejectedValue(new Overtaken('Others came first.'));
  onTestFinished(() => publish.mockRestore());
  expect(await project.drop('a/1.csv', 'id\n1\n')).toMatchObject([{ status: 'failed', error: 'Others came first.' }]);
  expect(publish).toHaveBeenCalledTimes(10);

  publish.mockRestore();
  await project.json('run');
  expect([await project.rows('select id from t.staging.a'), Object.values(project.exports())]).toEqual([
    [[1]],
    ['id\n1\n'],
  ]);
});
