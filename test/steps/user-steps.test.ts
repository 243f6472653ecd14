import { expect, test } from 'vitest';
import { load, TestProject } from '../support/project.ts';
import { stepsProject } from '../support/steps.ts';

const SUFFIX = `
import { col, defineStep, select, sql, z } from 'headrace';
export default defineStep({
  name: 'suffix',
  options: z.strictObject({ column: z.string(), text: z.string() }),
  build: ({ column, text }: { column: string; text: string }, { input }) =>
    select(input, { derive: { longer: sql\`\${col(column)} || \${text}\` } }),
});`;

function withStep(suffix, module = SUFFIX) {
  const made = stepsProject({ a: 'name:string\nAda' }, [{ suffix }]);
  made.project.write('pipelines/common/steps/suffix.step.ts', module);
  return made;
}

test('a module adds a step, whose options stay values', async () => {
  const text = "'); DROP TABLE a; -- :runDate $1";
  const run = await withStep({ column: 'name', text }).run();
  expect(run.displays[0].rows).toEqual([{ name: 'Ada', longer: `Ada${text}` }]);
});

test('check holds its options and columns to account', async () => {
  expect(await withStep({ column: 'nme', txt: 'x' }).project.mistakes()).toEqual([
    '3: Unknown key "txt". Did you mean "text"?',
    '3: Unknown column "nme". Did you mean "name"?',
  ]);
});

test('the proof of masking sees through it', async () => {
  const steps = [{ suffix: { column: 'name', text: '!' } }, { mask: { columns: 'name', strategy: 'redact' } }];
  const project = new TestProject(
    load('a', { name: { type: 'string', sensitive: true } }, { steps, targets: [{ display: null }] }),
  );
  project.write('pipelines/t/suffix.step.ts', SUFFIX);
  expect(await project.mistakes()).toEqual([
    expect.stringMatching(/t\.a\.name reaches a display unmasked, in "longer"/),
  ]);
});

test('the schema for editors knows it', async () => {
  const { stdout } = await withStep({}).project.cli('schema');
  expect(stdout).toContain('"suffix"');
});

test.each([
  ['does not parse', 'const a = 1;\nconst b = ;', /^2: The module does not load/],
  ['throws', "\n\nthrow new Error('no');", /^3: The module does not load: no/],
  ['exports no step', 'export default 1;', /must end with: export default defineStep/],
  ['takes a built-in name', SUFFIX.replace("'suffix'", "'filter'"), /Duplicate step "filter"/],
])('a module that %s is a mistake', async (_, module, message) => {
  expect((await withStep({}, module).project.mistakes())[0]).toMatch(message);
});

test.each([
  ["select(input, { orderBy: [col('name')] })", 'orderBy must list terms such as'],
  ['select(input, { filter: sql`true` })', 'select takes the clauses derive, columns, where'],
  ["select(input, { where: 'true' })", 'where must be an expression'],
  ["select(input, { columns: ['name'] })", 'columns must map names to expressions'],
  ['select(undefined)', 'select starts with a dataset'],
  [`select(input, { where: sql\`name LIKE '%\${text}%'\` })`, 'cannot interpolate inside quotes'],
  [`select(input, { where: sql\`name IN \${[text]}\` })`, 'can interpolate only'],
])('building %s is a mistake', async (body, message) => {
  const { project } = withStep({ column: 'name', text: '!' }, SUFFIX.replace(/select\(input.*/, body));
  expect(await project.mistakes()).toEqual([expect.stringContaining(message)]);
});
