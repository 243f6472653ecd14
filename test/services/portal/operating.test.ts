import { readFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { timeId } from '../../../lib/support/ids.ts';
import { Served } from '../../api/served.ts';
import { load, pipeline } from '../../support/project.ts';
import { useBrowser } from './browser.ts';

const open = useBrowser();

const FIELDS = { id: 'long', email: { type: 'string', sensitive: true }, amount: 'decimal(12,2)' };
const PUBLISH = pipeline(
  'publish',
  { people: { table: 'staging.people' } },
  [{ mask: { columns: ['email'], strategy: 'redact' } }],
  [{ table: { name: 'service.people', mode: 'merge', keys: 'id' } }],
);
const STAGES = 'Inputs, steps and targets';

test('a failed run is followed from the overview to its cause, replayed, and its rows found in the catalog', async () => {
  const steps = [{ filter: 'id < 3' }];
  const project = new Served([...load('people', FIELDS, { source: { maxRejected: 0 }, steps }), PUBLISH]);
  await project.drop(
    'people/1.csv',
    'id,email,amount\n1,ann@example.com,\n2,bo@example.com,lots\n3,cy@example.com,1\n',
  );
  await project.serve({});
  const user = await open(project.link);
  const { page } = user;
  await user.arrivesAt('Overview');
  await page.locator('canvas[width]').waitFor();
  await user.findsItAccessible();
  await user.press('link', /rows were rejected.* 1 run$/);
  await user.arrivesAt('Runs');
  expect((await user.rowsOf('Runs')).map((row) => row.slice(0, 2))).toEqual([['Failed', 't.people_load']]);

  await user.press('link', 't.people_load');
  await user.arrivesAt('t.people_load');
  await user.sees('1 of 3 rows were rejected', user.find('alert'));
  expect(await user.nodesOf(STAGES)).toEqual([
    'source Failed people',
    'step Not run filter people',
    'table Not run staging.people',
  ]);
  expect(await user.rowsOf('Quarantined rows by reason')).toEqual([
    ['1', 'amount', expect.stringContaining('decimal'), 'line 3'],
  ]);
  await user.findsItAccessible();

  project.define([...load('people', FIELDS, { steps }), PUBLISH]);
  await user.press('button', 'Replay');
  await user.sees('3 read, 1 quarantined, 1 written');
  await user.press('link', 't.people_load');
  await user.sees('1 fewer');
  expect(await user.rowsOf('Rows through each step')).toEqual([
    ['read people', '3', '2', '1 quarantined'],
    ['filter people', '2', '1', '1 fewer'],
    ['write t.staging.people', '', '1', 'written'],
  ]);
  await user.sees('Succeeded', user.find('listitem').filter({ hasText: 'publish' }));

  await user.visit('#/catalog', 'Catalog');
  await user.type('searchbox', 'Search', 'staging EMAIL');
  await user.sees('1 table');
  await user.press('link', 't.staging.people');
  await user.press('button', 'Show the first rows');
  expect((await user.rowsOf('Preview')).map((row) => row.slice(0, 3))).toEqual([['1', 'hidden', 'null']]);
  expect(await user.find('button', 'Export').count()).toBe(0);
  await user.findsItAccessible();
  await user.type('combobox', 'Column', 'email');
  await page.waitForURL(/column=email/);

  await user
    .find('list', /^Where the columns/)
    .getByText('amount')
    .first()
    .waitFor({ state: 'detached' });
  expect((await user.nodesOf(/^Where the columns/)).sort()).toEqual([
    'source people email',
    'table service.people email redact',
    'table staging.people email',
  ]);

  await user.press('link', 'service.people');
  await user.press('button', 'Export');
  await user.press('button', 'Prepare the file');
  const [download] = await Promise.all([page.waitForEvent('download'), user.press('link', 'Download it')]);
  expect(readFileSync(await download.path(), 'utf8')).toMatch(/^id,email,amount\r?\n1,\*\*\*,\r?\n$/);
  await user.visit('#/audit', 'Audit log');
  expect((await user.rowsOf('Audit log')).map((row) => row[2])).toEqual(['export', 'pull', 'replay']);
  expect(user.complaints).toEqual([]);
});

test('a run is started with a parameter, watched while it runs, and cancelled', async () => {
  const endless = pipeline(
    'endless',
    { people: { table: 'staging.people' } },
    [{ sql: 'select count(*) as n from people, range(:size) r(i) where hash(i) % 7 = id' }],
    [{ table: { name: 'service.n', mode: 'overwrite' } }],
    { trigger: 'manual', parameters: { size: { type: 'long' } } },
  );
  const project = new Served([...load('people', { id: 'long' }), endless]);
  await project.load('people/1.csv', 'id\n1\n');
  const api = await project.serve({});
  // Or the server would never stop, should the test fail.
  onTestFinished(async () => {
    for (const { runId } of (await api.get('/runs?status=running')).items) await api.post(`/runs/${runId}/cancel`);
  });
  const user = await open(project.link);
  await user.visit('#/runs', 'Runs');
  await user.press('button', 'Start a pipeline');
  await user.type('textbox', 'size', '100000000000000');
  await user.page.keyboard.press('Enter');
  await user.find('link', 't.endless', user.find('dialog')).press('Enter');
  await expect.poll(() => user.nodesOf(STAGES), { timeout: 60_000 }).toContain('step Running sql people');
  await user.press('button', 'Cancel the run');
  await user.sees('was cancelled', user.find('alert'));
  expect((await user.nodesOf(STAGES)).join()).not.toContain('Pending');
  expect(user.complaints).toEqual([]);
});

test('filters and pages are in the address, and a day of the chart leads to its runs', async () => {
  const project = new Served(load('people', { id: 'long' }));
  const run = await project.load('people/1.csv', 'id\n1\n');
  const day = new Date(Date.now() - 2 * 86_400_000).toISOString().slice(0, 10);
  for (let index = 0; index < 60; index++) {
    const copy = {
      ...run,
      runId: timeId(Date.parse(day) + index),
      ...(index < 5 && { status: 'failed', error: 'No luck' }),
    };
    project.write(`lake/ops/runs/${copy.runId}.json`, JSON.stringify(copy));
  }
  await project.serve({});
  const user = await open(project.link);
  const { page } = user;
  await user.find('link', 'Failed 5 in 1 pipeline').waitFor();
  const chart = page.locator('canvas[width]');
  const { width, height } = await chart.boundingBox();
  // In the third bar from the right, of fourteen.
  await chart.click({ position: { x: width * 0.83, y: height * 0.6 } });
  await page.waitForURL(new RegExp(`#/runs\\?from=${day}&to=${day}&status=succeeded$`));
  await page.goBack();
  await page.getByText('Show as a table').press('Enter');
  expect((await user.rowsOf('Runs per day')).map((row) => row.slice(1))).toContainEqual(['55', '0', '5']);
  await user.find('link', '55').press('Enter');
  await user.sees('50 runs on this page');
  await user.press('link', 'Next page');
  await user.sees('5 runs on this page');
  await page.reload();
  await user.sees('5 runs on this page');
  expect(await user.find('combobox', 'Status').inputValue()).toBe('succeeded');
  await user.findsItAccessible();
  await user.type('combobox', 'Status', 'f');
  await user.sees(/^5 runs$/);
  expect(page.url()).toMatch(/#\/runs\?from=[\d-]+&to=[\d-]+&status=failed$/);
  expect(user.complaints).toEqual([]);
});

test('text from files, definitions, people and the address stays text', async () => {
  const markup = '<img src=x onerror=alert(1)><b id=planted>';
  const [source, loading] = load('notes', { id: 'long', note: 'string' });
  const project = new Served([source, { ...loading, description: `About ${markup}`, owner: markup }]).commitAll();
  await project.load(`notes/${markup}.csv`, `id,note\n1,${markup}\n${markup},b\n`);
  const [failed] = await project.drop(`notes/bad ${markup}.csv`, `id,note\n${markup},c\n`);
  const api = await project.serve({});
  const { base, text } = await api.get('/pipelines/t.notes_load');
  const proposal = await api.ok('PUT', '/pipelines/t.notes_load', {
    base,
    title: markup,
    text: `${text}\n# ${markup}\u202e\n`,
  });
  await api.post(`/proposals/${proposal.id}/reject`, { comment: `No ${markup}` });

  const user = await open(project.link);
  async function showsAsText(...texts) {
    for (const each of texts) await user.sees(each);
    expect(await user.page.locator('img, #planted').count()).toBe(0);
  }
  for (const [hash, title, ...texts] of [
    [`#/runs?reason=${encodeURIComponent(markup)}`, 'Runs', `Reason: ${markup}`],
    [`#/runs/${failed.runId}`, 't.notes_load', failed.error, new RegExp(`^${markup.replace(/[()]/g, '.')}$`)],
    ['#/runs', 'Runs', `t/notes/${markup}.csv`],
    [`#/catalog/${encodeURIComponent(`../${markup}`)}`, `../${markup}`, `There is no table "../${markup}"`],
    ['#/pipelines', 'Pipelines', `About ${markup}`],
    ['#/pipelines/t.notes_load', 't.notes_load', `"owner":"${markup}"`],
    [`#/proposals/${proposal.id}`, markup, `No ${markup}`, `# ${markup}⟨U+202E⟩`],
    ['#/audit', 'Audit log', `No ${markup}`],
    ['#/catalog/t.staging.notes', 't.staging.notes', `About ${markup}`],
  ]) {
    await user.visit(hash, title);
    await showsAsText(...texts);
  }
  await user.press('button', 'Show the first rows');
  expect((await user.rowsOf('Preview'))[0]).toEqual(['1', markup]);

  await user.visit('#/new', 'New pipeline');
  await user.chooseFile('Sample file', `${markup}.csv`, `id,remark\n1,${markup}\n`);
  expect(await user.rowsOf(/^Rows for/)).toEqual([['1', markup]]);
  await showsAsText(`${markup}.csv has 2 fields`);
  expect(user.complaints).toEqual(['404']);
});
