import { expect, test } from 'vitest';
import { load, pipeline, source, TestProject } from '../support/project.ts';

const copy = (name, from, more = {}) =>
  pipeline(name, { rows: { table: from } }, [], [{ table: { name: `silver.${name}`, mode: 'overwrite' } }], more);

const DIAMOND = [
  ...load('a', { id: 'long' }),
  copy('left', 'staging.a', { tags: ['daily', 'fast'] }),
  copy('right', 'bronze.a', { tags: ['daily'] }),
  pipeline(
    'end',
    { l: { table: 'silver.left' }, r: { table: 'silver.right' }, again: { table: 'silver.right' } },
    [{ union: { with: 'r' } }],
    [{ file: { path: 'all.csv' } }],
    { dependsOn: 'a_load' },
  ),
  copy('spare', 'staging.a', { trigger: 'manual', tags: ['daily'] }),
  { kind: 'job', name: 'night', pipelines: [{ name: 'left', dependsOn: 'right', fallback: 'spare' }, 'right'] },
];

const linesOf = (edges) => edges.map(({ from, type, to }) => `${from} ${type} ${to}`);

test('the text has each pipeline once, after those that it depends on', async () => {
  const project = new TestProject(DIAMOND);
  const { stdout } = await project.cli('graph');
  expect(stdout).toBe(`t.a_load
  ← reads source t.a  (t/a/*)
  → writes table t.staging.a  (read by t.left, t.right, t.spare)

t.left
  ← reads table t.staging.a  (written by t.a_load)
  → writes table t.standardization.left  (read by t.end)

t.right
  ← reads table t.staging.a  (written by t.a_load)
  → writes table t.standardization.right  (read by t.end)

t.end
  ← depends on t.a_load
  ← reads table t.standardization.left  (written by t.left)
  ← reads table t.standardization.right  (written by t.right)
  → writes export service/t/exports/all.csv

t.spare
  ← reads table t.staging.a  (written by t.a_load)
  → writes table t.standardization.spare
`);
  expect((await project.cli('graph', '--format', 'text')).stdout).toBe(stdout);
});

test.each([
  ['left', 'left'],
  ['t.left --upstream', 'a_load left'],
  ['left --downstream', 'left end'],
  ['--tags daily,fast', 'left'],
  ['--tags daily,fast --match any', 'left right'],
])('graph %s shows %s', async (args, expected) => {
  const edges = await new TestProject(DIAMOND).json('graph', ...args.split(' '));
  expect(edges.flatMap(({ from, type }) => (type === 'writes' ? from.slice(2) : [])).join(' ')).toBe(expected);
});

test('a job shows its own order and its fallbacks', async () => {
  expect(linesOf(await new TestProject(DIAMOND).json('graph', 'night'))).toEqual([
    't.staging.a reads t.right',
    't.right writes t.standardization.right',
    't.right after t.left',
    't.staging.a reads t.left',
    't.left writes t.standardization.left',
    't.left fallback t.spare',
    't.staging.a reads t.spare',
    't.spare writes t.standardization.spare',
  ]);
});

test('CSV has an edge a row, with lookup files, checks and displays', async () => {
  const checks = [{ field: 'id', references: { file: 'ids.csv' } }];
  const project = new TestProject([
    source('a', { id: 'long' }, { checks }),
    pipeline('p', { a: { source: 'a' }, ids: { file: 'ids.csv' } }, [], [{ display: {} }]),
  ]);
  project.write('pipelines/common/ids.csv', 'id\n1\n');
  expect((await project.cli('graph', '--format', 'csv')).stdout).toBe(`from,fromKind,to,toKind,type,files
t.a,source,t.p,pipeline,reads,t/a/*
common/ids.csv,lookup,t.p,pipeline,reads,
common/ids.csv,lookup,t.p,pipeline,checks,
t.p,pipeline,t.p/a,display,writes,
`);
});

test("users' text stays text in Mermaid and on a terminal", async () => {
  const path = '"]-->x[#35; %%{a}%% <b>`_i_` direction TB \u009b2J.csv';
  const project = new TestProject([
    source('a', { id: 'long' }, { file: { path: '{in,out}/[a-z]*.csv' } }),
    pipeline('end', { a: { source: 'a' } }, [], [{ file: { path } }]),
  ]);
  const { stdout } = await project.cli('graph', '--mermaid');
  const label = '"((?:[\\w./-]|#\\d+;|<br>)+)"';
  const diagram = `^flowchart LR\n  n1\\[/${label}/]\n  n2\\[${label}]\n  n3>${label}]\n  n1 --> n2\n  n2 --> n3\n$`;
  const [, ...labels] = new RegExp(diagram).exec(stdout) ?? [];
  const shown = `service/t/exports/${path.replace('\u009b', '\\x9b')}`;
  expect(labels.map((text) => text.replace(/#(\d+);/g, (_, code) => String.fromCodePoint(code)))).toEqual([
    't.a<br>t/{in,out}/[a-z]*.csv',
    't.end',
    shown,
  ]);
  expect((await project.cli('graph', '--format', 'mermaid')).stdout).toBe(stdout);
  expect((await project.cli('graph')).stdout).toContain(`→ writes export ${shown}\n`);
});

test('a diagram beyond what Mermaid draws comes with a warning', async () => {
  const targets = Array.from({ length: 500 }, (_, index) => ({ file: { path: `${index}.csv` } }));
  const project = new TestProject([source('a', { id: 'long' }), pipeline('p', { a: { source: 'a' } }, [], targets)]);
  const { code, stdout, stderr } = await project.cli('graph', '--mermaid');
  expect([code, stdout.match(/-->/g).length]).toEqual([0, 501]);
  expect(stderr).toContain('at most 500 edges');
});

test.each([
  ['graph lfet', 'Did you mean "left"?'],
  ['graph --tags dialy', 'Did you mean "daily"?'],
  ['graph left --tags daily', 'not both'],
  ['graph --match any', '--match goes with --tags'],
  ['graph night --upstream', 'go with a pipeline or --tags'],
  ['graph --downstream', 'go with a pipeline or --tags'],
  ['graph --mermaid --format json', 'not both'],
  ['graph --format dot', 'Allowed choices are table, json, csv, text, mermaid.'],
  ['check --format mermaid', 'Allowed choices are table, json, csv.'],
])('%s is wrong usage', async (args, message) => {
  const outcome = await new TestProject(DIAMOND).cli(...args.split(' '));
  expect(outcome).toEqual({ code: 2, stdout: '', stderr: expect.stringContaining(message) });
});

test('a source shows where it is fetched from, and an export its compression', async () => {
  const fetched = {
    table: { file: undefined, database: { secret: 'DB', table: 'crm.accounts' } },
    query: { file: undefined, database: { jdbcUrl: 'jdbc:mysql://host/crm?user=me', sql: 'select 1 as id' } },
    files: { sftp: { secret: 'BANK', path: '/out', hostKey: `SHA256:${'A'.repeat(43)}` } },
    theirs: { file: undefined, table: { glue: 'sales.orders', locations: ['s3://theirs'] } },
  };
  const inputs = Object.fromEntries(Object.keys(fetched).map((name) => [name, { source: name }]));
  const project = new TestProject([
    ...Object.entries(fetched).map(([name, more]) => source(name, { id: 'int' }, more)),
    pipeline('p', inputs, [], [{ file: { path: 'all.csv.gz' } }]),
  ]);
  expect((await project.cli('graph')).stdout).toBe(`t.p
  ← reads source t.table  (from database DB/crm.accounts)
  ← reads source t.query  (from database host/crm)
  ← reads source t.files  (t/files/*, from SFTP server BANK:/out)
  ← reads source t.theirs  (from table sales.orders)
  → writes export service/t/exports/all.csv.gz
`);
  const [to, path] = ['service/t/exports/all.csv', 'service/t/exports/all.csv.gz'];
  expect(await project.json('graph')).toMatchObject([
    { from: 't.table', origin: 'DB/crm.accounts', originKind: 'database', path: null },
    ...['database', 'sftp', 'table'].map((originKind) => ({ originKind })),
    { to, path, origin: null },
  ]);
  expect((await project.cli('graph', '--mermaid')).stdout).toMatch(/t\.table<br>.*crm\.accounts".*all\.csv\.gz"/s);
  expect(await project.json('lineage', path, 'id')).toMatchObject([{ from: 't.table', to }]);
});
