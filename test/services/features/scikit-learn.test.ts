import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { featureTable } from '../../support/features.ts';
import { pipeline, source, TestProject } from '../../support/project.ts';
import { learning } from './learning.ts';

const LABELS = { linear: 'amount', boosted: 'amount', forest: 'large', named: 'kind', odd: undefined };
const NAMES = Object.keys(LABELS);
const HAS_CLASSES = ['forest', 'named'];

const trainingSet = ([name, label]) => {
  const exclude = ['member', 'amount', 'large', 'kind', ...(name === 'named' ? [] : ['tier'])];
  return { trainingSet: { name, label, exclude: exclude.filter((each) => each !== label) } };
};
const score = (model) => ({ score: { model, prefix: `${model}_`, probabilities: HAS_CLASSES.includes(model) } });

const DEFINITIONS = [
  ...featureTable(
    'members',
    { member: 'long', a: 'double', b: 'double', c: 'double', tier: 'string' },
    { keys: 'member' },
  ),
  source('labels', { member: 'long', amount: 'double', large: 'boolean', kind: 'string' }),
  pipeline(
    'train',
    { labels: { source: 'labels' } },
    [{ featureLookup: { table: 'service.members' } }],
    Object.entries(LABELS).map(trainingSet),
  ),
  pipeline(
    'scores',
    { members: { table: 'service.members' } },
    [{ select: { columns: ['member'] } }, ...NAMES.map(score)],
    [{ table: { name: 'service.scores', mode: 'overwrite' } }],
  ),
];

function expectAlike(actual, expected) {
  expect(actual).toHaveLength(expected.length);
  if (typeof expected[0] === 'string') return expect(actual).toEqual(expected);
  expect(actual).not.toContain(null);
  expect(Math.max(...actual.map((value, index) => Math.abs(value - expected[index])))).toBeLessThan(1e-5);
}

test("five kinds of model give scikit-learn's own predictions and probabilities within 1e-5", async () => {
  const project = new TestProject(DEFINITIONS);
  const log = (name, file, ...flags) =>
    project.json('models', 'log', name, '--file', join(project.dir, `${file}.onnx`), '--training-set', name, ...flags);
  await learning('members', project.dir);
  for (const name of ['members', 'labels'])
    await project.load(`${name}/1.parquet`, readFileSync(join(project.dir, `${name}.parquet`)));
  const expected = await learning('train', project.dir);
  for (const name of NAMES) await log(name, name, ...(name === 'odd' ? ['--output', 'scores'] : []));
  await project.json('run', 'scores');

  const rows = await project.json('query', 'select * from t.service.scores order by member');
  expect(rows).toHaveLength(600);
  for (const name of NAMES) {
    const { values, shares } = expected[name];
    expect(new Set(values).size).toBeGreaterThan(1);
    expectAlike(
      rows.map((row) => row[`${name}_prediction`]),
      values,
    );
    if (shares)
      expectAlike(
        rows.flatMap((row) => row[`${name}_probabilities`]),
        shares.flat(),
      );
  }

  await log('forest', 'zipped');
  expect((await project.cli('run', 'scores')).stderr).toContain('skl2onnx needs options={"zipmap": False}');
  const classesOnly = structuredClone(DEFINITIONS);
  Object.assign(classesOnly.at(-1), {
    steps: [{ score: { model: 'forest' } }],
    targets: [{ table: { name: 'service.classes', mode: 'overwrite' } }],
  });
  project.define(classesOnly);
  await project.json('run', 'scores');
  const classes = await project.rows(
    'select prediction from t.service.classes where model_version = 2 order by member',
  );
  expect(classes.flat()).toEqual(expected.forest.values);
});
