// Follows pipelines/spend as its README does, with the built command.
import { cpSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { TestProject } from '../../support/project.ts';
import { readerOf, rowsIn } from '../kafka/topic.ts';
import { PYTHON } from '../python.mjs';
import { startKafka } from '../servers/kafka/broker.ts';
import { runProgram } from '../servers/programs.ts';

const SPEND = join(import.meta.dirname, '../../../pipelines/spend');
const PEER = join(import.meta.dirname, '../peer/spend_example.py');
const DAY = '2026-04-01';
const MEMBERS = ['1', '2', '3', '4', '5', '6', '7', '8'];

/** Within 0.5e-5. */
const near = (value) => expect.closeTo(value, 5);

test("dropped transactions become scikit-learn's own predictions, and reach Kafka", async () => {
  const project = new TestProject([]);
  cpSync(SPEND, join(project.pipelines, 'spend'), { recursive: true });
  async function headrace(...args) {
    const { code, stdout, stderr } = await project.spawn(args);
    expect(code, stdout + stderr).toBe(0);
  }
  const log = (name) =>
    headrace('models', 'log', name, '--file', join(project.dir, `${name}.onnx`), '--training-set', name);
  const predictionsOf = (name) => project.json('query', `select * from spend.service.${name} order by member_id`);

  const samples = ['transactions', 'members', 'offers'].map((name) => join(SPEND, `samples/${name}.csv`));
  await headrace('drop', ...samples, '--to', 'spend/');
  await headrace('run', 'training');
  const trainingSets = join(project.lake, 'service/spend/exports/training');
  const own = JSON.parse(await runProgram([PYTHON, PEER, SPEND, trainingSets, project.dir, `${DAY}T00:00:00Z`]));
  // The last member has not paid for too long to have recent features.
  expect(Object.keys(own.uptake)).toEqual(MEMBERS.slice(0, -1));
  const expected = (name) =>
    MEMBERS.map((member_id) => {
      const { prediction, probabilities } = own[name][member_id] ?? {};
      return {
        ...{ member_id, model_name: name, prediction: prediction === undefined ? null : near(prediction) },
        ...(probabilities && { probabilities: probabilities.map(near) }),
      };
    });

  await Promise.all(['uptake', 'basket'].map(log));
  rmSync(join(project.lake, 'restricted/spend/models/uptake'), { recursive: true });
  const partial = await project.spawn(['run', 'predictions', '--param', `runDate=${DAY}`]);
  expect([partial.code, partial.stdout]).toEqual([1, expect.stringMatching(/failed in part: 1 failed, 1 succeeded/)]);
  expect(partial.stdout).toContain('holds the model uptake, but is missing');
  expect(await predictionsOf('basket')).toMatchObject(expected('basket'));

  await log('uptake');
  await headrace('run', 'predictions', '--resume');
  expect(await predictionsOf('uptake')).toMatchObject(expected('uptake').map((row) => ({ ...row, model_version: 2 })));

  const broker = await startKafka();
  onTestFinished(() => broker.stop());
  const messages = readerOf(broker, await broker.newTopic(1, {}, 'members'));
  project.env.HEADRACE_SECRET_ONLINE = broker.plain;
  await headrace('run', 'online');
  const latest = await project.rows(
    'select distinct on (member_id) member_id, recent_total, recent_average, travel from spend.service.recent_spend order by member_id, paid_at desc',
  );
  expect(rowsIn(await messages())).toEqual(
    latest.map(([id, ...spend]) => `${id}=${spend.map(Math.fround)},${own.uptake[id]?.prediction ?? -1}`),
  );
  expect(latest).toHaveLength(MEMBERS.length);
});
