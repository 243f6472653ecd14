import { chmodSync, existsSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { load, pipeline, source } from '../support/project.ts';
import { Served, sampleOf } from './served.ts';

const STAFF = load('staff', { id: 'long', pay: { type: 'int', sensitive: true } });
const SAMPLE = sampleOf(
  'Orders 2026-01.csv',
  'id,email,amount\n1,ann@example.com,10.50\n2,bo@example.com,-3\n1,ann@example.com,11.00\n',
);
const asText = (...documents) => documents.map((each) => JSON.stringify(each)).join('\n---\n');
const counting = (name, inputs, sql = 'select count(*) as n from rows') =>
  pipeline(name, inputs, [{ sql }], [{ table: { name: `staging.${name}`, mode: 'overwrite' } }]);
const COUNT = { path: 't/count.yaml', text: asText(counting('count', { rows: { table: 'staging.staff' } })) };
const AWKWARD = '"a" & <b>\n\t\'c\' ]]> $x # y';

async function served(more = []) {
  const project = new Served([...STAFF, ...more]).commitAll();
  return { project, api: await project.serve() };
}

test('the wizard goes from a sample to a commit and a run, and its YAML and XML mean the same', async () => {
  const { project, api } = await served();
  const { source: inferred } = await api.post('/pipelines/infer', { app: 't', sample: SAMPLE });
  expect(inferred).toMatchObject({
    name: 'orders',
    fields: [{ name: 'id' }, { name: 'email', sensitive: true }, { name: 'amount' }],
  });
  const draft = {
    ...{
      name: 'orders',
      description: AWKWARD,
      source: { ...inferred, checks: [{ condition: 'amount >= 0' }] },
      sla: 'PT1H',
    },
    steps: [
      { step: 'derive', column: 'note', expression: `'${AWKWARD.replaceAll("'", "''")}'` },
      { step: 'filter', condition: 'amount < 100' },
      { step: 'deduplicate', keys: ['id'], latestBy: 'amount' },
      { step: 'sql', query: 'select * from orders where id < 5 -- small\nand id > 0' },
      { step: 'sort', columns: ['id'], descending: true },
      { step: 'select', columns: ['id', 'email', 'amount', 'note'] },
    ],
    targets: [{ target: 'table', name: 'staging.orders', mode: 'merge', keys: ['id'] }],
  };
  const tried = async (format, changed = draft) => {
    const { files } = await api.post('/pipelines/draft', { app: 't', format, draft: changed });
    return { files, ...(await api.post('/pipelines/validate', { app: 't', files, sample: SAMPLE })) };
  };
  const [yaml, xml] = [await tried('yaml'), await tried('xml')];
  expect(yaml.preview).toMatchObject({
    read: 3,
    rejected: 1,
    rejects: [{ line: 3, rows: 1 }],
    targets: [{ hidden: ['email'], items: [{ email: null, amount: '11.00', note: AWKWARD }] }],
  });
  expect(xml.preview).toEqual(yaml.preview);

  const exported = { ...draft, targets: [{ target: 'file', path: 'orders/', format: 'csv' }] };
  expect(await tried('xml', exported)).toMatchObject({
    problems: [{ file: 't/orders.xml', message: expect.stringContaining('unmasked') }],
    preview: null,
  });
  const { files } = await tried('xml', {
    ...exported,
    steps: [...draft.steps, { step: 'mask', columns: ['email'], strategy: 'hash' }],
  });
  project.write('pipelines/t/unrelated.txt', 'staged by somebody else');
  project.git('add', 'pipelines');
  const { id } = await api.post('/pipelines', { app: 't', title: '--amend $(x)\n\nApproved-by: Nobody', files });
  expect(existsSync(join(project.pipelines, 't/orders.xml'))).toBe(false);
  const { state, commit } = await api.post(`/proposals/${id}/approve`, { comment: 'Fine' });
  expect([state, commit]).toEqual(['applied', project.git('rev-parse', 'HEAD')]);
  expect(project.git('log', '-1', '--format=%B', '--name-only').split('\n').filter(Boolean)).toEqual([
    '--amend $(x) Approved-by: Nobody',
    'Proposed-by: Local <local@example.com>',
    'Approved-by: Local <local@example.com>',
    `Headrace-Proposal: ${id}`,
    'pipelines/t/orders.source.yaml',
    'pipelines/t/orders.xml',
  ]);
  expect((await api.get('/pipelines/t.orders')).description).toBe(AWKWARD);
  expect(await project.load('orders/1.csv', Buffer.from(SAMPLE.content, 'base64'))).toMatchObject({
    rows: { written: 1 },
  });
  expect((await api.get('/audit')).items.map(({ action }) => action)).toEqual(['apply', 'approve', 'propose']);
});

test('a change shows its difference, and one made against a definition that has since changed is refused', async () => {
  const { project, api } = await served();
  await api.post(
    `/proposals/${(await api.post('/pipelines', { app: 't', title: 'Count', files: [COUNT] })).id}/approve`,
  );
  expect((await api.call('POST', '/pipelines', { app: 't', title: 'Again', files: [COUNT] })).body.error).toContain(
    'exists already',
  );
  const { base, text } = await api.get('/pipelines/t.count');
  const change = (to) =>
    api.call('PUT', '/pipelines/t.count', { title: `Use ${to}`, base, text: text.replace('count(*)', to) });
  expect(await change('nonsense')).toMatchObject({
    status: 422,
    body: { problems: [{ file: 't/count.yaml', line: 1 }] },
  });
  const [first, second] = [(await change('count(id)')).body, (await change('max(id)')).body];
  expect(first.changes[0].difference).toMatch(/^-.*count\(\*\).*\n(\\.*\n)?\+.*count\(id\)/m);
  const replies = await Promise.all([first, second].map(({ id }) => api.call('POST', `/proposals/${id}/approve`)));
  expect(replies.map(({ status }) => status).sort()).toEqual([200, 409]);
  const loser = replies[0].status === 200 ? second : first;
  expect(await api.get(`/proposals/${loser.id}`)).toMatchObject({ state: 'open', outdated: true });
  expect((await change('min(id)')).status).toBe(409);
  expect(await api.post(`/proposals/${loser.id}/reject`, { comment: 'Late' })).toMatchObject({
    state: 'rejected',
    comment: 'Late',
  });
  expect((await api.call('POST', `/proposals/${loser.id}/approve`)).body.error).toBe(
    'This proposal is rejected already.',
  );

  project.write('pipelines/t/count.yaml', `# A note\n${text}`);
  const versions = (await api.get('/pipelines/t.count/versions')).items;
  expect(versions).toMatchObject([
    { commit: null, difference: expect.stringContaining('+# A note') },
    { author: 'Local' },
    { message: 'Count', text },
  ]);
  const dirty = await api.ok('DELETE', `/pipelines/t.count?base=${(await api.get('/pipelines/t.count')).base}`);
  expect((await api.call('POST', `/proposals/${dirty.id}/approve`)).body.error).toContain('not committed');
});

test('removing a pipeline takes its tests too, leaves the rest of its file, and is refused while another reads it', async () => {
  const trial = {
    kind: 'test',
    name: 'counts',
    pipeline: 'count',
    given: { rows: [] },
    expect: { rows: { rows: [{ n: 0 }] } },
  };
  const { project, api } = await served([JSON.parse(COUNT.text), trial]);
  const { base } = await api.get('/pipelines/t.count');
  expect((await api.call('DELETE', `/pipelines/t.staff_load?base=${base}`)).status).toBe(422);
  await api.post(`/proposals/${(await api.ok('DELETE', `/pipelines/t.count?base=${base}`)).id}/approve`);
  expect(readFileSync(join(project.pipelines, 't/all.yaml'), 'utf8').trim()).toBe(asText(...STAFF));
});

test('a commit that Git refuses leaves the files as they were, and "proposals apply" makes it later, and again if it is lost', async () => {
  const { project, api } = await served();
  const hook = project.write('.git/hooks/pre-commit', '#!/bin/sh\necho not today >&2\nexit 1\n');
  chmodSync(hook, 0o755);
  const { id } = await api.post('/pipelines', { app: 't', title: 'Count', files: [COUNT] });
  const rival = await api.post('/pipelines', { app: 't', title: 'Rival', files: [COUNT] });
  expect((await api.call('POST', `/proposals/${id}/approve`)).body.error).toMatch(/It is approved, but .*not today/);
  expect(project.git('status', '--porcelain', 'pipelines')).toBe('');
  expect((await api.call('POST', `/proposals/${rival.id}/approve`)).body.error).toContain('changes t/count.yaml too');
  chmodSync(hook, 0o644);
  expect(await project.json('proposals', 'apply')).toMatchObject([{ id, state: 'applied' }]);
  expect(await project.json('proposals', 'apply')).toEqual([]);
  project.git('reset', '--quiet', '--hard', 'HEAD~');
  expect(await project.json('proposals', 'apply')).toMatchObject([{ id, commit: project.git('rev-parse', 'HEAD') }]);
  project.git('revert', '--no-edit', 'HEAD');
  expect(await project.json('proposals', 'apply')).toEqual([]);
});

test("a proposal cannot name code, a tool's settings, a link or another application's files", async () => {
  const { project, api } = await served();
  symlinkSync(project.write('outside/a.txt', 'a').replace(/\/a.txt$/, ''), join(project.pipelines, 't/linked'));
  for (const path of [
    't/x.step.ts',
    't/../x.yaml',
    'other/x.yaml',
    'common/x.yaml',
    'headrace.yaml',
    't/.github/x.yml',
    't/package.json',
    't/linked/x.yaml',
    't/all.yaml/x.yaml',
    '/t/x.yaml',
  ])
    for (const route of ['/pipelines', '/pipelines/validate'])
      expect([
        path,
        (
          await api.call('POST', route, {
            app: 't',
            ...(route === '/pipelines' && { title: 'x' }),
            files: [{ path, text: '' }],
          })
        ).status,
      ]).toEqual([path, 400]);
});

test("a preview reads no file, no network and no other application's data, and its own tables without sensitive values", async () => {
  const { project, api } = await served();
  await project.load('staff/1.csv', 'id,pay\n1,70001\n');
  project.write(
    'pipelines/bank/all.yaml',
    asText(
      ...load('vault', { secret_column: 'string' }),
      { kind: 'grant', tables: 'staging.shared', to: 't' },
      ...load('shared', { id: 'long' }),
    ),
  );
  project.write('pipelines/bank/accounts.csv', 'secret_column\nhush\n');
  await project.json('drop', project.write('shared.csv', 'id\n1\n'), '--to', 'bank/shared/');
  const tried = (...documents) =>
    api.post('/pipelines/validate', {
      app: 't',
      preview: true,
      files: [{ path: 't/try.yaml', text: asText(...documents) }],
    });
  const staff = { rows: { table: 'staging.staff' } };
  for (const [definition, message] of [
    [counting('x', staff, `select * from read_csv('${project.pipelines}/bank/accounts.csv')`), 'read_csv'],
    [counting('x', staff, "select * from 'http://127.0.0.1:9/a.csv'"), 'Unknown dataset'],
    [counting('x', { rows: { file: 'bank/accounts.csv' } }), 'There is no file'],
    [source('x', {}, { schemaRef: 'bank/accounts.csv' }), 'There is no file'],
    [counting('x', { rows: { table: 'bank.staging.vault' } }, 'select wrong from rows'), 'only if bank grants it'],
    [counting('x', { rows: { table: 'bank.staging.other' } }), 'Choose from: t.staging.staff, t.staging.x.'],
  ]) {
    const reply = await tried(definition);
    expect(reply).toMatchObject({
      preview: null,
      problems: expect.arrayContaining([expect.objectContaining({ message: expect.stringContaining(message) })]),
    });
    expect(JSON.stringify(reply)).not.toMatch(/secret_column|hush/);
  }
  const itemsOf = async (definition) => (await tried(definition)).preview.targets[0].items;
  expect(await itemsOf(counting('x', { rows: { table: 'bank.staging.shared' } }))).toEqual([{ n: '0' }]);
  expect(
    await itemsOf(
      counting('x', staff, 'select count(*) as n, count(*) filter (where pay = 70001) as guessed from rows'),
    ),
  ).toEqual([{ n: '1', guessed: '0' }]);
});

test('a proposal gets no secret or lookup file that the definitions in force keep from it, and no endless memory', async () => {
  const fields = [{ name: 'code', type: 'string' }];
  const reading = (name, file, more) => counting(name, { rows: { file, fields: [{ ...fields[0], ...more }] } });
  const project = new Served([
    ...STAFF,
    reading('open', 't/open.csv'),
    reading('shut', 't/shut.csv', { sensitive: true }),
  ]);
  for (const name of ['open', 'shut', 'unused']) project.write(`pipelines/t/${name}.csv`, 'code\nx\n');
  const api = await project.serve();
  const files = (definition) => [{ path: 't/try.yaml', text: asText(definition) }];
  const tried = (definition) => api.post('/pipelines/validate', { app: 't', preview: true, files: files(definition) });
  for (const [name, n] of Object.entries({ open: '1', shut: '0', unused: '0' }))
    expect((await tried(reading('x', `t/${name}.csv`))).preview.targets[0].items).toEqual([{ n }]);

  const staff = { rows: { table: 'staging.staff' } };
  const sending = {
    ...counting('x', staff),
    targets: [{ database: { secret: 'MASK_KEY', table: 'out', mode: 'overwrite' } }],
  };
  expect(await api.call('POST', '/pipelines', { app: 't', title: 'Send', files: files(sending) })).toMatchObject({
    status: 422,
    body: { problems: [{ message: expect.stringContaining('does not yet use the secret MASK_KEY for a database') }] },
  });
  const greedy = await tried(counting('x', staff, "select length(repeat('x', 1500000000 + count(*))) as n from rows"));
  expect(JSON.stringify(greedy)).toContain('needs more than 20 seconds or 900 MB');
});
