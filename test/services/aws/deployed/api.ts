import { cpSync, rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { clientFor, Served, sampleOf } from '../../../api/served.ts';
import { inProcess } from '../../../support/project.ts';
import { ACCOUNT, REGION } from '../emulator.ts';
import { readPermissions } from '../permissions.ts';
import { bucket, payments } from './deployment.ts';

const FUNCTION = 'headrace-dev-_portal-api';

export function api(deployed) {
  async function as(name, ...grants) {
    const { endpoint } = deployed.aws.clientOptions;
    const headers = { authorization: 'AWS4-HMAC-SHA256 Credential=test/20260101/us-east-1/apigateway/aws4_request' };
    const { items } = await (await fetch(`${endpoint}/v2/apis`, { headers })).json();
    const send = (path, options) => fetch(`${endpoint}/_aws/execute-api/${items[0].apiId}/$default${path}`, options);
    return Object.assign(clientFor(send, name && (await deployed.provider.tokenFor(name, grants))), { send });
  }

  test('answers through the gateway: a file by link, its run, previews, pulls, an export, a start and a replay', async () => {
    const nobody = await as();
    expect((await nobody.call('GET', '/runs')).status).toBe(401);
    expect(await (await nobody.send('/sign-in.json')).json()).toMatchObject({ issuer: deployed.provider.issuer });
    const ann = await as('ann', 'bank:operator');
    expect((await ann.call('GET', '/runs?app=shop')).status).toBe(403);

    const since = new Date().toISOString();
    const { url } = await ann.post('/uploads', { key: 'bank/payments/by link+é.csv' });
    expect((await fetch(url, { method: 'PUT', body: `${payments(9001)}x,ACC-1,1\n` })).status).toBe(200);
    await deployed.settled();
    const runs = (await ann.pages(`/runs?since=${since}&limit=1`)).flat();
    const loading = runs.at(-1);
    expect(runs.map(({ pipeline }) => pipeline)).toEqual(['totals', 'payment_load']);
    expect(await ann.get(`/runs/${loading.runId}`)).toMatchObject({
      files: [{ file: 'bank/payments/by link+é.csv' }],
      rows: { rejected: 1 },
    });
    expect((await ann.get(`/rejects?run=${loading.runId}`)).items).toMatchObject([{ line: 3, value: null }]);
    expect((await ann.get('/catalog?search=payments')).items.map(({ id }) => id)).toEqual([
      'bank.service.closings',
      'bank.service.totals',
      'bank.staging.payments',
    ]);
    expect((await ann.get('/catalog/bank.staging.payments/preview?limit=1')).items).toMatchObject([
      { account: expect.stringMatching(/^tok_/) },
    ]);

    const totals = await deployed.json('query', 'select payments, total from bank.service.totals');
    expect(
      (await ann.get('/tables/bank.service.totals/rows?filter=payments:ge:1&filter=payments:notnull')).items,
    ).toEqual(totals);
    const { id } = await ann.post('/exports', { table: 'bank.service.totals', format: 'jsonl' });
    const { download } = await ann.until(`/exports/${id}`, ({ status }) => status !== 'running');
    expect(await (await fetch(download.url)).json()).toEqual(totals[0]);

    const started = [
      await ann.post('/runs', { pipeline: 'bank.totals' }),
      await ann.post(`/runs/${loading.runId}/replay`),
    ];
    await deployed.settled();
    for (const [index, trigger] of ['manual', 'replay'].entries())
      expect((await ann.get(started[index].runs)).items).toMatchObject([{ trigger }]);
    expect(await ann.get('/metrics')).toMatch(/^pipeline_runs_total\{application="bank",pipeline="totals"\} \d+$/m);
  });

  test("a proposal is previewed with the application's own steps, and waits for the workflow once it is approved", async () => {
    const [ann, bo] = [await as('ann', 'shop:author', 'shop:approver'), await as('bo', 'shop:approver')];
    const sample = sampleOf('sizes.csv', 'size\n3\n');
    const { source } = await ann.post('/pipelines/infer', { app: 'shop', sample });
    const draft = { name: 'sizes', source, targets: [{ target: 'table', name: 'staging.sizes', mode: 'append' }] };
    const { files } = await ann.post('/pipelines/draft', { app: 'shop', format: 'xml', draft });
    expect(await ann.post('/pipelines/validate', { app: 'shop', files, sample })).toMatchObject({
      problems: [],
      preview: { read: 1 },
    });
    const { id } = await ann.post('/pipelines', { app: 'shop', title: 'Sizes', files });
    expect((await ann.call('POST', `/proposals/${id}/approve`)).status).toBe(403);
    expect(await bo.post(`/proposals/${id}/approve`)).toMatchObject({ state: 'approved' });

    const checkout = new Served('', deployed.aws.env);
    rmSync(checkout.pipelines, { recursive: true });
    cpSync(deployed.pipelines, checkout.pipelines, { recursive: true });
    checkout.commitAll();
    const applied = await inProcess(
      ['proposals', 'apply', '--env', 'dev', '--pipelines', checkout.pipelines],
      deployed.aws.env,
    );
    expect(applied).toMatchObject({ code: 0 });
    expect(checkout.git('log', '-1', '--format=%s, %ae, %ce')).toBe('Sizes, ann@example.com, bo@example.com');
    expect(await bo.get(`/proposals/${id}`)).toMatchObject({
      state: 'applied',
      commit: checkout.git('rev-parse', 'HEAD'),
    });
  });

  test('its role allows all that it did, and no landed file, key, or row that may be sensitive', async () => {
    const { denied, allows, roleOf } = readPermissions(deployed.assembly, { account: ACCOUNT, region: REGION });
    const calls = deployed.aws.calls.filter(({ caller }) => caller === FUNCTION);
    expect(new Set(calls.map(({ service }) => service))).toEqual(
      new Set(['s3', 'dynamodb', 'glue', 'states', 'lambda']),
    );
    expect(await denied(calls)).toEqual([]);
    const objects = [
      ['s3:GetObjectVersion', 'landing', 'bank/payments/first.csv'],
      ['s3:GetObject', 'staging', 'bank/payments/data/a.parquet'],
      ['s3:GetObject', 'restricted', 'bank/vault/data/a.parquet'],
      ['s3:GetObject', 'work', 'bank/run/data/a.parquet'],
      ['s3:PutObject', 'service', 'bank/totals/data/a.parquet'],
    ];
    for (const [action, zone, key] of objects)
      expect(await allows(roleOf(FUNCTION), { action, resource: `arn:aws:s3:::${bucket(zone)}/${key}` })).toBe(false);
  });
}
