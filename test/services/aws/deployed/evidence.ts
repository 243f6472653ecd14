import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ACCOUNT, REGION } from '../emulator.ts';
import { readPermissions } from '../permissions.ts';
import { bucket, machineArn } from './deployment.ts';

const HANDLER = /-(worker|dispatcher|sweeper|scorer)$/;
const arn = (service, resource) => `arn:aws:${service}:${REGION}:${ACCOUNT}:${resource}`;
const object = (zone, key) => `arn:aws:s3:::${bucket(zone)}/${key}`;
const item = (key) => [arn('dynamodb', 'table/headrace-dev-runs'), { 'dynamodb:LeadingKeys': [key] }];

/** What the emulator does not enforce, shown on all that the tests before have made the handlers do. */
export function evidence(deployed) {
  const permissions = () => readPermissions(deployed.assembly, { account: ACCOUNT, region: REGION });
  const handlerCalls = () => deployed.aws.calls.filter(({ caller }) => HANDLER.test(caller));

  test('every call of every handler is allowed by its role', async () => {
    const calls = handlerCalls();
    console.info(`${calls.length} calls of ${new Set(calls.map(({ operation }) => operation)).size} operations`);
    expect(new Set(calls.map(({ caller }) => caller))).toEqual(
      new Set(
        [
          '_none-sweeper',
          'bank-scorer',
          'risk-worker',
          'risk-sweeper',
          ...['bank', 'shop'].flatMap((app) => ['worker', 'dispatcher', 'sweeper'].map((name) => `${app}-${name}`)),
        ].map((name) => `headrace-dev-${name}`),
      ),
    );
    expect(await permissions().denied(calls)).toEqual([]);
  });

  test("none of one application's calls would be allowed to another", async () => {
    const { roleOf, denied } = permissions();
    const calls = handlerCalls().filter(
      ({ caller, service }) => caller.includes('-shop-') && service !== 'secretsmanager',
    );
    const kinds = new Map(calls.map((call) => [`${call.operation} ${call.bucket}`, call]));
    expect(kinds.size).toBeGreaterThan(20);
    for (const call of kinds.values())
      expect(await denied([call], () => roleOf('headrace-dev-bank-worker'))).not.toEqual([]);
  });

  test.each([
    ['risk-worker', true, 's3:GetObject', object('service', 'bank/totals/data/a.parquet')],
    ['risk-worker', false, 's3:PutObject', object('service', 'bank/totals/data/a.parquet')],
    ['risk-worker', false, 's3:GetObject', object('service', 'bank/closings/data/a.parquet')],
    ['risk-worker', false, 's3:GetObject', object('staging', 'bank/payments/data/a.parquet')],
    ['risk-worker', false, 's3:GetObject', object('restricted', 'bank/vault/data/a.parquet')],
    ['risk-worker', false, 's3:GetObjectVersion', object('landing', 'bank/payments/first.csv')],
    ['risk-worker', false, 'glue:GetTable', arn('glue', 'table/headrace_dev_bank_service/closings')],
    ['risk-worker', false, 'dynamodb:Query', ...item('bank#runs')],
    [
      'risk-worker',
      false,
      'secretsmanager:GetSecretValue',
      arn('secretsmanager', 'secret:headrace-dev/MASK_KEY-abcdef'),
    ],
    ['risk-worker', false, 'states:StartExecution', machineArn('bank-totals')],
    ['shop-worker', false, 's3:GetObject', object('service', 'bank/totals/data/a.parquet')],
    ['bank-worker', false, 's3:GetObject', object('service', 'bank_eu/totals/data/a.parquet')],
    ['bank-worker', false, 's3:DeleteObjectVersion', object('landing', 'bank/payments/first.csv')],
    ['bank-scorer', false, 's3:GetObject', object('restricted', 'bank/vault/data/a.parquet')],
    ['shop-worker', false, 'lambda:InvokeFunction', arn('lambda', 'function:headrace-dev-bank-scorer')],
    ['bank-dispatcher', false, 's3:GetObject', object('staging', 'bank/payments/data/a.parquet')],
  ])('%s: %s for %s on %s', async (name, expected, action, resource, context) => {
    const { roleOf, allows } = permissions();
    expect(await allows(roleOf(`headrace-dev-${name}`), { action, resource, context })).toBe(expected);
  });

  test.each([
    ['uploader', true, 's3:PutObject', object('landing', 'bank/payments/a.csv')],
    ['uploader', false, 's3:GetObject', object('landing', 'bank/payments/a.csv')],
    ['uploader', false, 's3:PutObject', object('landing', 'shop/orders/a.csv')],
    ['reader', true, 's3:GetObject', object('service', 'bank/exports/a.csv')],
    ['reader', true, 'glue:GetTable', arn('glue', 'table/headrace_dev_bank_service/totals')],
    ['reader', true, 'athena:StartQueryExecution', arn('athena', 'workgroup/headrace-dev-bank-readers')],
    ['reader', false, 's3:GetObject', object('staging', 'bank/payments/data/a.parquet')],
    ['reader', false, 's3:GetObject', object('ops', 'athena/_operators/a.csv')],
    ['reader', false, 's3:GetObject', object('service', 'shop/exports/a.csv')],
  ])("the %s's policy: %s for %s on %s", async (name, expected, action, resource) => {
    const { policyNamed, allows } = permissions();
    expect(await allows(policyNamed(`headrace-dev-bank-${name}-${REGION}`), { action, resource })).toBe(expected);
  });

  test('each run that ended is logged with its id, and no sensitive value is', async () => {
    const logs = await deployed.logs();
    const ids = new Set(logs.filter(({ message }) => message === 'Run ended').map(({ runId }) => runId));
    expect((await deployed.json('runs')).filter(({ runId }) => !ids.has(runId))).toEqual([]);
    expect(JSON.stringify(await deployed.aws.logText('/headrace/dev'))).not.toMatch(/ACC-\d|@example/);
  });

  test('the handlers emit every metric that an alarm or the dashboard shows, with its dimensions', async () => {
    const records = (await deployed.logs()).filter((line) => line._aws);
    const emitted = new Set();
    for (const {
      _aws: {
        CloudWatchMetrics: [{ Namespace, Dimensions, Metrics }],
      },
      Deployment,
    } of records) {
      expect([Namespace, Dimensions, Deployment]).toEqual([
        'Headrace',
        [['Deployment', 'Application']],
        'headrace-dev',
      ]);
      for (const { Name } of Metrics) emitted.add(Name);
    }
    const templates = readdirSync(deployed.assembly).filter((name) => name.endsWith('.template.json'));
    const text = templates
      .map((name) => readFileSync(join(deployed.assembly, name), 'utf8'))
      .join('')
      .replace(/[\s\\]/g, '');
    const shown = [...text.matchAll(/"MetricName":"(\w+)","Namespace":"Headrace"|\["Headrace","(\w+)"/g)].map(
      ([, a, b]) => a ?? b,
    );
    expect(emitted).toEqual(new Set(shown));

    const sum = (name) =>
      records
        .filter(({ Application }) => Application === 'shop')
        .reduce((total, record) => total + (record[name] ?? 0), 0);
    expect(
      await deployed.rows(
        "select count(*), sum(rows_read), sum(rows_rejected) from ops.pipeline_runs where app = 'shop' and status = 'succeeded'",
      ),
    ).toEqual([['RunsSucceeded', 'RowsRead', 'RowsQuarantined'].map((name) => String(sum(name)))]);
  });
}
