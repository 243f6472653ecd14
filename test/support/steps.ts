import { pipeline, source, TestProject } from './project.ts';

/**
 * A project that applies steps to datasets, given as CSV with a type after each name: `id:int,name:string`.
 * The first drives the pipeline, and the rows of `from` are displayed.
 */
export function stepsProject(datasets, steps, { from, env } = {}) {
  const names = Object.keys(datasets);
  const fieldsOf = (csv) =>
    Object.fromEntries(
      csv
        .split('\n')[0]
        .split(',')
        .map((column) => column.split(':')),
    );
  const inputs = Object.fromEntries(names.map((name) => [name, { source: name }]));
  const project = new TestProject(
    [
      ...names.map((name) => source(name, fieldsOf(datasets[name]))),
      pipeline('p', inputs, steps, [{ display: { limit: 1000 }, from }]),
    ],
    env,
  );
  const run = async () => {
    let runs = [];
    for (const name of names.toReversed()) {
      runs = await project.drop(
        `${name}/1.csv`,
        datasets[name].replace(/^.*/, (header) => header.replace(/:[^,]+/g, '')),
      );
    }
    return runs[0];
  };
  return { project, run };
}

/** The resulting header and rows, each as a line in which null is empty. */
export async function applied(datasets, steps, options) {
  const run = await stepsProject(datasets, steps, options).run();
  if (run.error) throw new Error(run.error);
  const { rows } = run.displays[0];
  return [Object.keys(rows[0] ?? {}), ...rows.map(Object.values)].map((cells) => cells.join(','));
}

/** What `check` says of the steps. */
export async function refused(datasets, steps) {
  return (await stepsProject(datasets, steps).project.mistakes()).join('\n');
}
