// The application with a provider's tokens, over a lake in a folder.
import { rmSync } from 'node:fs';
import Ajv from 'ajv/dist/2020.js';
import { generateKeyPair, UnsecuredJWT } from 'jose';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { ROLES } from '../../lib/api/access.ts';
import { createApp } from '../../lib/api/app.ts';
import { Tokens } from '../../lib/api/aws/tokens.ts';
import { Links } from '../../lib/api/local/links.ts';
import { LocalPlatform } from '../../lib/api/local/platform.ts';
import { ROUTES } from '../../lib/api/routes/index.ts';
import { localEngines } from '../../lib/engines/local.ts';
import { withFolderLake } from '../../lib/lake/folder/lake.ts';
import { providerSchema } from '../../lib/model/portal.ts';
import { LocalRunner } from '../../lib/runs/local-runner.ts';
import { load, newFolder } from '../support/project.ts';
import { startProvider } from '../support/provider.ts';
import { clientFor, Served, sampleOf } from './served.ts';

const MARKER = 'ledger';
const SAMPLE = sampleOf('a.csv', 'id\n1\n');
const files = (name) => [
  {
    path: `t/${name}.yaml`,
    text: load(name, { id: 'long' })
      .map((each) => JSON.stringify(each))
      .join('\n---\n'),
  },
];

const project = new Served(load(MARKER, { id: 'long' }, { table: { name: `service.${MARKER}` } }), {}, newFolder());
const world = { complaints: [] };

/** Somebody with these grants. */
async function as(name, ...grants) {
  return clientFor((path, options) => world.app.request(path, options), await world.provider.tokenFor(name, grants));
}

beforeAll(async () => {
  project.write('pipelines/u/all.yaml', files('other')[0].text);
  project.commitAll();
  const { runId } = await project.load(`${MARKER}/1.csv`, 'id\n1\nx\n');
  const provider = await startProvider();
  const tokens = new Tokens(
    providerSchema.parse({ issuer: provider.issuer, clientId: provider.clientId, audiences: ['programs'] }),
  );
  const connect = (work) =>
    withFolderLake(project.lake, { create: true }, (lake) =>
      work({ lake, who: 'test', runner: (audience) => new LocalRunner(lake, localEngines({}), audience) }),
    );
  const settings = {
    root: project.pipelines,
    connect,
    report() {},
    warn() {},
    complain: (error) => world.complaints.push(error),
  };
  const platform = Object.assign(new LocalPlatform(settings, new Links(() => 'http://127.0.0.1')), {
    identify: (token) => tokens.identify(token),
  });
  Object.assign(world, { provider, platform, runId, app: createApp(platform, new Map()) });
  const ann = await as('ann', 't:author');
  const propose = async (name) => (await ann.post('/pipelines', { app: 't', title: MARKER, files: files(name) })).id;
  Object.assign(world, { toApprove: await propose('approved'), toReject: await propose('rejected') });
  world.exportId = (await (await as('bo', 't:viewer')).post('/exports', { table: `t.service.${MARKER}` })).id;
  world.base = (await ann.get(`/pipelines/t.${MARKER}_load`)).base;
});

afterAll(async () => {
  await Promise.all([world.platform.idle(), world.provider.stop()]);
  rmSync(project.dir, { recursive: true });
});

/** A request to each route that is about the application `t`, and the status that its right role gets if that is no success. */
function requests() {
  const { runId, toApprove, toReject, exportId, base } = world;
  const [table, pipeline] = [`t.service.${MARKER}`, `t.${MARKER}_load`];
  const draft = { name: 'x', source: { name: 'x', file: {}, fields: [] }, targets: [] };
  const lists = ['runs', 'rejects', 'rejects/reasons', 'overview', 'catalog', 'pipelines', 'proposals', 'audit'];
  return {
    ...Object.fromEntries(lists.map((name) => [`get /${name}`, [`/${name}?app=t`]])),
    'get /runs/{id}': [`/runs/${runId}`],
    'post /runs': ['/runs', { pipeline }],
    'post /runs/{id}/replay': [`/runs/${runId}/replay`],
    'post /runs/{id}/cancel': [`/runs/${runId}/cancel`, undefined, 409],
    'get /catalog/{id}': [`/catalog/${table}`],
    'get /catalog/{id}/preview': [`/catalog/${table}/preview`],
    'get /lineage': [`/lineage?table=${table}`],
    'get /tables/{id}/rows': [`/tables/${table}/rows`],
    'post /exports': ['/exports', { table }],
    'get /exports/{id}': [`/exports/${exportId}`],
    'post /uploads': ['/uploads', { key: `t/${MARKER}/2.csv` }],
    'get /pipelines/{id}': [`/pipelines/${pipeline}`],
    'get /pipelines/{id}/versions': [`/pipelines/${pipeline}/versions`],
    'post /pipelines/infer': ['/pipelines/infer', { app: 't', sample: SAMPLE }],
    'post /pipelines/draft': ['/pipelines/draft', { app: 't', draft }],
    'post /pipelines/validate': ['/pipelines/validate', { app: 't', files: files('tried'), sample: SAMPLE }],
    'post /pipelines': ['/pipelines', { app: 't', title: 'New', files: files('made') }],
    'put /pipelines/{id}': [`/pipelines/${pipeline}`, { title: 'Change', base, text: files(MARKER)[0].text }],
    'delete /pipelines/{id}': [`/pipelines/${pipeline}?base=${base}`],
    'get /proposals/{id}': [`/proposals/${toApprove}`],
    'post /proposals/{id}/approve': [`/proposals/${toApprove}/approve`],
    'post /proposals/{id}/reject': [`/proposals/${toReject}/reject`],
  };
}

/** These are about no one application. */
const GENERAL = ['/metrics', '/me', '/openapi.json'];

describe.each(ROUTES)('$method $path', ({ method, path, role, status = 200 }) => {
  test('refuses no token, each wrong role and the wrong application, and answers as its description says', async () => {
    const [address, body, rightStatus = status] = GENERAL.includes(path)
      ? [`/api${path}`]
      : requests()[`${method} ${path}`];
    const send = async (client) => (await client).call(method.toUpperCase(), address, body);
    const audited = () => Object.keys(project.files('ops/audit')).length;
    const before = audited();

    expect((await send(clientFor((...request) => world.app.request(...request)))).status).toBe(401);
    const wrongRoles = role === 'viewer' ? [] : ROLES.filter((each) => each !== role);
    for (const grants of [
      [],
      ['t:admin', 't', role, ':viewer'],
      wrongRoles.map((each) => `*:${each}`),
      [`u:${role}`, ...wrongRoles.map((each) => `t:${each}`)],
    ])
      if (grants[0] !== 'u:viewer') expect((await send(as('bo', ...grants))).status).toBe(403);
    const stranger = await send(as('bo', ...ROLES.map((each) => `u:${each}`)));
    expect(GENERAL.includes(path) ? [200] : [403, 404]).toContain(stranger.status);
    if (stranger.status === 200) expect(JSON.stringify(stranger.body)).not.toContain(MARKER);
    expect(audited()).toBe(before);

    const right = await send(as('bo', `t:${role}`));
    expect(right).toMatchObject({ status: rightStatus });
    world.description ??= await (await as('bo', 't:viewer')).get('/openapi.json');
    const { paths, components } = world.description;
    const [{ schema }] = Object.values(
      (paths[path][method].responses[right.status] ?? paths[path][method].responses.default).content,
    );
    const ajv = new Ajv({ strict: false, validateSchema: false });
    expect(ajv.validate({ ...schema, components }, right.body), ajv.errorsText()).toBe(true);
    expect(world.complaints).toEqual([]);
  });
});

test("a list that names no application has nothing of another's", async () => {
  const [own, stranger] = [await as('bo', '*:operator'), await as('bo', 'u:operator')];
  for (const path of [
    '/runs',
    '/rejects',
    '/rejects/reasons',
    '/overview',
    '/catalog',
    '/pipelines',
    '/proposals',
    '/audit',
    '/metrics',
  ]) {
    expect(JSON.stringify(await own.get(path))).toContain(MARKER);
    expect(JSON.stringify(await stranger.get(path))).not.toContain(MARKER);
  }
  expect((await stranger.call('GET', `/rejects?run=${world.runId}`)).status).toBe(404);
  expect((await (await as('cy', 't:viewer')).call('GET', `/exports/${world.exportId}`)).status).toBe(404);
});

test('nobody approves their own proposal, and the commit names both people', async () => {
  const ann = await as('ann', 't:author', '*:approver');
  const { id } = await ann.post('/pipelines', { app: 't', title: 'Mine', files: files('mine') });
  expect(await ann.call('POST', `/proposals/${id}/approve`)).toMatchObject({
    status: 403,
    body: { error: expect.stringContaining('their own') },
  });
  await (await as('bo', 't:approver')).post(`/proposals/${id}/approve`);
  expect(project.git('log', '-1', '--format=%ae %ce %(trailers:key=Approved-by,valueonly)')).toBe(
    'ann@example.com bo@example.com bo@example.com <bo@example.com>',
  );
});

test('a token must be signed by the provider, for this application, and current', async () => {
  const { provider, app } = world;
  const reply = async (token) => clientFor((...request) => app.request(...request), await token).call('GET', '/me');
  const signed = (claims, key) => provider.tokenFor('ann', ['t:viewer'], claims, key);
  const unsigned = new UnsecuredJWT({ iss: provider.issuer, aud: provider.clientId, sub: 'ann', groups: ['t:viewer'] })
    .setExpirationTime('1h')
    .encode();
  const bad = [
    { exp: 1 },
    { exp: undefined },
    { sub: undefined },
    { iss: 'https://other.example' },
    { aud: 'other' },
    { aud: 'other', client_id: 'portal' },
    { aud: undefined },
  ];
  for (const token of [
    ...bad.map((claims) => signed(claims)),
    signed({}, (await generateKeyPair('ES256')).privateKey),
    signed({}, new Uint8Array(32)),
    unsigned,
    'nonsense',
  ])
    expect((await reply(token)).status).toBe(401);
  for (const claims of [{ aud: ['other', 'programs'] }, { aud: undefined, client_id: 'portal' }])
    expect((await reply(signed(claims))).status).toBe(200);
  expect((await reply(signed({ email_verified: false }))).body).toMatchObject({
    name: 'id-ann',
    apps: [{ name: 't', roles: ['viewer'] }],
  });
});

test('a provider that is down refuses no token for good', async () => {
  const { provider } = world;
  const tokens = new Tokens(providerSchema.parse({ issuer: provider.issuer, clientId: provider.clientId }));
  const token = await provider.tokenFor('ann', []);
  provider.isDown = true;
  await expect(tokens.identify(token)).rejects.toThrow('answers with 503');
  provider.isDown = false;
  expect(await tokens.identify(token)).toMatchObject({ id: 'id-ann' });
});
