import { appendFileSync, cpSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { dirname, join } from 'node:path';
import { runUnsafeSimulation } from '@cloud-copilot/iam-simulate';
import validateAsl from 'asl-validator';
import { Stack } from 'aws-cdk-lib';
import { Port, SecurityGroup, Vpc } from 'aws-cdk-lib/aws-ec2';
import { Bucket } from 'aws-cdk-lib/aws-s3';
import { AwsSolutionsChecks } from 'cdk-nag';
import { afterAll, describe, expect, test } from 'vitest';
import { Application, DataLake, Operations } from '../../../lib/cdk/index.ts';
import { load, pipeline, source } from '../../support/project.ts';
import { PYTHON } from '../python.mjs';
import { ROOT, run, SPEND } from './deployed/deployment.ts';
import { readPermissions } from './permissions.ts';
import { examplesWith, newFolder, removeFolders, synthesize } from './synthesis.ts';

afterAll(removeFolders);

const PROD = {
  account: '111122223333',
  region: 'eu-west-1',
  alarmEmails: ['team@example.com'],
  objectLock: { days: 365 },
  replica: { region: 'eu-central-1' },
  landingDays: 400,
  scanLimitGb: 5,
  portal: true,
  schedules: false,
  maintenance: { schedule: { cron: '0 2 * * 0', timezone: 'Europe/Berlin' }, historyDays: 30, enabled: false },
  worker: { memoryMb: 2048, vpc: { id: 'vpc-0000000a', subnets: ['subnet-0000000a', 'subnet-0000000b'] } },
  applications: {
    shop: { worker: { architecture: 'arm64', diskMb: 8192, vpc: { securityGroups: ['sg-0000000a'] } } },
    rides: { worker: { vpc: false } },
  },
  pipelines: { 'bank.closing': { schedule: '0 6 1 * 1-5' } },
};

const pipelines = examplesWith({
  environments: { prod: PROD, rescue: { ...PROD, applications: {}, replica: { ...PROD.replica, active: true } } },
});
const dev = await synthesize(pipelines, 'dev');
const prod = await synthesize(pipelines, 'prod');
const own = await synthesize(pipelines, 'qa', (app, deployment) => {
  const stack = new Stack(app, 'mine');
  const operations = new Operations(stack, 'Watch', { deployment, data: new DataLake(stack, 'Lake', { deployment }) });
  const vpc = Vpc.fromVpcAttributes(stack, 'Vpc', {
    vpcId: 'vpc-0000000c',
    availabilityZones: ['eu-west-1a'],
    publicSubnetIds: ['subnet-0000000d'],
    privateSubnetIds: ['subnet-0000000c'],
  });
  const { connections } = new Application(stack, 'bank', { deployment, name: 'bank', operations, vpc });
  SecurityGroup.fromSecurityGroupId(stack, 'Db', 'sg-0000000d').connections.allowFrom(connections, Port.POSTGRES);
  new Application(stack, 'risk', { deployment, name: 'risk', operations });
});

const propertiesOf = (assembly, type) => assembly.ofType(type).map(({ Properties }) => Properties);

describe.each([
  ['dev', dev],
  ['prod with every option', prod],
  ["the constructs in a user's own stack", own],
])('%s', (_name, assembly) => {
  test('passes cdk-nag, which would find a fault', () => {
    const violations = () =>
      new AwsSolutionsChecks().validateScope(assembly.app).violations.map(({ ruleName }) => ruleName);
    expect(violations()).toEqual([]);
    new Bucket(assembly.app.node.children.find(Stack.isStack), 'Careless');
    expect(violations()).toContain('AwsSolutions-S10');
  });

  test('passes cfn-lint', async () => {
    // The CDK makes a function depend on its role, which W3005 calls needless.
    const templates = assembly.stacks.map(({ templateFullPath }) => templateFullPath);
    const result = await run(join(dirname(PYTHON), 'cfn-lint'), [
      '--ignore-checks',
      'W3005',
      '--template',
      ...templates,
    ]);
    expect(result).toEqual({ code: 0, stdout: '', stderr: '' });
  });

  test('passes asl-validator', () => {
    const machines = propertiesOf(assembly, 'StepFunctions::StateMachine');
    expect(machines.length).toBeGreaterThan(4);
    for (const { Definition } of machines) {
      const worker = 'arn:aws:lambda:eu-west-1:111122223333:function:worker';
      expect(validateAsl(JSON.parse(JSON.stringify(Definition).replace(/\$\{Worker\}/, worker))).errors).toEqual([]);
    }
  });

  test('gives every queue, target and sweep a dead-letter queue that has an alarm', () => {
    const alarms = propertiesOf(assembly, 'CloudWatch::Alarm');
    const alarmed = alarms
      .filter(({ MetricName }) => MetricName === 'ApproximateNumberOfMessagesVisible')
      .map(({ Dimensions: [{ Value }] }) => Value['Fn::GetAtt'][0]);
    const deadLetters = [
      ...assembly
        .ofType('SQS::Queue')
        .filter(({ id }) => !alarmed.includes(id))
        .map(({ Properties }) => Properties.RedrivePolicy?.deadLetterTargetArn),
      ...propertiesOf(assembly, 'Events::Rule').flatMap(({ Targets }) =>
        Targets.map(({ DeadLetterConfig }) => DeadLetterConfig?.Arn),
      ),
      ...propertiesOf(assembly, 'Scheduler::Schedule').map(({ Target }) => Target.DeadLetterConfig?.Arn),
      ...propertiesOf(assembly, 'Lambda::Function')
        .filter(({ FunctionName = '' }) => FunctionName.endsWith('sweeper'))
        .map(({ DeadLetterConfig }) => DeadLetterConfig?.TargetArn),
    ];
    expect(deadLetters.length).toBeGreaterThan(10);
    for (const arn of deadLetters) expect(alarmed).toContain(arn?.['Fn::GetAtt'][0]);
    const [{ TopicName }] = propertiesOf(assembly, 'SNS::Topic');
    for (const { AlarmActions } of alarms) expect(JSON.stringify(AlarmActions)).toContain(`:${TopicName}"`);
  });
});

test('the zones are private, encrypted, versioned and have lifecycle rules, and landing tells EventBridge', () => {
  const zones = dev.ofType('S3::Bucket').filter(({ id }) => !id.includes('logs'));
  expect(zones).toHaveLength(7);
  for (const { id, Properties } of zones) {
    expect(Properties).toMatchObject({
      PublicAccessBlockConfiguration: {
        BlockPublicAcls: true,
        BlockPublicPolicy: true,
        IgnorePublicAcls: true,
        RestrictPublicBuckets: true,
      },
      BucketEncryption: {
        ServerSideEncryptionConfiguration: [{ ServerSideEncryptionByDefault: { SSEAlgorithm: 'AES256' } }],
      },
    });
    // What a run removes from the work zone, keys among it, must be gone.
    expect(Properties.VersioningConfiguration).toEqual(id.includes('work') ? undefined : { Status: 'Enabled' });
    const { Rules } = Properties.LifecycleConfiguration;
    expect(Rules[0].AbortIncompleteMultipartUpload).toEqual({ DaysAfterInitiation: 1 });
    // A replaced version in landing is a delivery, and must not expire.
    expect(Rules.some((rule) => rule.NoncurrentVersionExpiration)).toBe(!/landing|work/.test(id));
    expect('NotificationConfiguration' in Properties).toBe(id.includes('landing'));
  }
});

test('a failed message alone comes again, after six times the timeout', () => {
  expect(propertiesOf(dev, 'Lambda::EventSourceMapping').map((each) => each.FunctionResponseTypes)).toEqual(
    Array(5).fill(['ReportBatchItemFailures']),
  );
  const { Timeout } = propertiesOf(dev, 'Lambda::Function').find(({ Handler }) => Handler === 'dispatcher.handler');
  expect(propertiesOf(dev, 'SQS::Queue').find(({ RedrivePolicy }) => RedrivePolicy)).toMatchObject({
    VisibilityTimeout: 6 * Timeout,
    RedrivePolicy: { maxReceiveCount: 5 },
  });
});

describe('state', () => {
  const STATEFUL = /S3::Bucket$|DynamoDB|Glue::Database|SecretsManager::Secret$|Logs::LogGroup/;
  const stateOf = ({ resources }) =>
    resources.filter(({ Type, Properties }) => STATEFUL.test(Type) && !Properties.DatabaseName?.endsWith('_work'));

  test('lies only in the data stacks, and prod retains all of it', () => {
    expect(
      new Set(
        stateOf(prod).map(
          ({ stack, DeletionPolicy, UpdateReplacePolicy }) =>
            `${stack} ${DeletionPolicy.replace('ExceptOnCreate', '')} ${UpdateReplacePolicy}`,
        ),
      ),
    ).toEqual(new Set(['data', 'replica'].map((stack) => `headrace-prod-${stack} Retain Retain`)));
    expect(
      stateOf(dev)
        .filter(({ DeletionPolicy }) => DeletionPolicy !== 'Delete')
        .map(({ Type }) => Type),
    ).toEqual(['AWS::SecretsManager::Secret']);
  });

  // A change to any of these would replace a released deployment's data, or its key.
  test('keeps its logical ids, names and key recipe', () => {
    const nameOf = ({ BucketName, TableName, DatabaseName, Name, LogGroupName }) =>
      BucketName ?? TableName ?? DatabaseName ?? Name ?? LogGroupName;
    const state = stateOf(prod).filter(
      ({ stack, id }) => stack.endsWith('data') && !/bank|billing|rides|risk/.test(id),
    );
    expect(Object.fromEntries(state.map(({ id, Properties }) => [id, nameOf(Properties)]))).toMatchInlineSnapshot(`
      {
        "DataCatalogopsE9439CDC": "headrace_prod_ops",
        "DataCatalogshoprestricted52F6D22F": "headrace_prod_shop_restricted",
        "DataCatalogshopservice8CEA380C": "headrace_prod_shop_service",
        "DataCatalogshopstagingF0CBA0A6": "headrace_prod_shop_staging",
        "DataCatalogshopstandardization34243A0E": "headrace_prod_shop_standardization",
        "DataKeyMASKKEY9C49C1D5": "headrace-prod/MASK_KEY",
        "DataLogs88291148": "/headrace/prod",
        "DataRunsF6B57DF6": "headrace-prod-runs",
        "DataZoneslandingBA67AC22": "headrace-prod-landing-111122223333-eu-west-1",
        "DataZoneslogs47AE88CD": "headrace-prod-logs-111122223333-eu-west-1",
        "DataZonesops5B7C91EB": "headrace-prod-ops-111122223333-eu-west-1",
        "DataZonesrestricted2F77BF8D": "headrace-prod-restricted-111122223333-eu-west-1",
        "DataZonesservice4E9AE14E": "headrace-prod-service-111122223333-eu-west-1",
        "DataZonesstaging241509E8": "headrace-prod-staging-111122223333-eu-west-1",
        "DataZonesstandardization0B487EBD": "headrace-prod-standardization-111122223333-eu-west-1",
        "DataZoneswork4F374FD4": "headrace-prod-work-111122223333-eu-west-1",
      }
    `);
    expect(propertiesOf(prod, 'SecretsManager::Secret')[0].GenerateSecretString).toEqual({
      ExcludePunctuation: true,
      PasswordLength: 64,
    });
  });

  test('is locked on landing, and replicated with the run table and the keys', () => {
    const buckets = prod.ofType('S3::Bucket').filter(({ id }) => !/logs|work/.test(id));
    const [originals, replicas] = ['data', 'replica'].map((part) =>
      buckets.filter(({ stack }) => stack.endsWith(part)).map(({ Properties }) => Properties),
    );
    for (const [index, { ReplicationConfiguration }] of originals.entries())
      expect(JSON.stringify(ReplicationConfiguration.Rules[0].Destination.Bucket)).toContain(
        `:s3:::${replicas[index].BucketName}"`,
      );
    expect(
      [...originals, ...replicas]
        .filter((each) => each.ObjectLockEnabled)
        .map(({ BucketName, ObjectLockConfiguration }) => [BucketName, ObjectLockConfiguration.Rule.DefaultRetention]),
    ).toEqual(
      ['eu-west-1', 'eu-central-1'].map((region) => [
        `headrace-prod-landing-111122223333-${region}`,
        { Days: 365, Mode: 'GOVERNANCE' },
      ]),
    );
    expect(
      propertiesOf(prod, 'DynamoDB::GlobalTable').flatMap(({ Replicas }) => Replicas.map(({ Region }) => Region)),
    ).toEqual(['eu-central-1', 'eu-west-1']);
    expect(propertiesOf(prod, 'SecretsManager::Secret')).toMatchObject([
      { ReplicaRegions: [{ Region: 'eu-central-1' }] },
    ]);
    const data = prod.stacks.find(({ stackName }) => stackName.endsWith('data'));
    expect(data.dependencies.map(({ id }) => id)).toContain('headrace-prod-replica');
  });

  test('lacks a key that is said to exist, which the workers may still read', async () => {
    const again = await synthesize(examplesWith({ defaults: { existingSecrets: ['MASK_KEY'] } }), 'dev');
    expect(again.ofType('SecretsManager::Secret')).toEqual([]);
    expect(JSON.stringify(again.ofType('IAM::ManagedPolicy'))).toContain('secret:headrace-dev/MASK_KEY-');
  });

  test('is the replica once that is active, with nothing in the first region', async () => {
    const all = newFolder();
    cpSync(pipelines, all, { recursive: true });
    cpSync(SPEND, join(all, 'spend'), { recursive: true });
    const rescue = await synthesize(all, 'rescue');
    const apps = ['bank', 'billing', 'rides', 'risk', 'shop', 'spend'].map((app) => `app-${app}`);
    expect(rescue.stacks.map(({ stackName, environment }) => `${stackName} ${environment.region}`)).toEqual(
      ['replica', 'operations', ...apps, 'portal'].map((part) => `headrace-rescue-${part} eu-central-1`),
    );
    expect(JSON.stringify(rescue.resources)).not.toContain('eu-west-1');
  });
});

test('a browser may PUT to landing only where there is a portal, and reach no other bucket', () => {
  const open = (assembly) => propertiesOf(assembly, 'S3::Bucket').filter((bucket) => bucket.CorsConfiguration);
  expect(open(dev)).toEqual([]);
  const landing = (region) => ({
    BucketName: `headrace-prod-landing-${PROD.account}-${region}`,
    CorsConfiguration: {
      CorsRules: [{ AllowedMethods: ['PUT'], AllowedOrigins: [`https://*.execute-api.${region}.amazonaws.com`] }],
    },
  });
  expect(open(prod)).toMatchObject([PROD.replica.region, PROD.region].map(landing));
});

test("schedules take their environment's overlay, time zone and pause", () => {
  const schedules = (assembly) =>
    propertiesOf(assembly, 'Scheduler::Schedule')
      .filter(({ Name, ScheduleExpression }) => ScheduleExpression.startsWith('cron') && !Name.endsWith('.upkeep'))
      .map((each) => [each.Name, each.ScheduleExpression, each.ScheduleExpressionTimezone, each.State].join(' | '));
  expect(schedules(dev)).toEqual([
    'headrace-dev-bank-closing | cron(30 0 1 1 ? *) | Asia/Tokyo | ENABLED',
    'headrace-dev-bank-rate_history | cron(0 0 1 1 ? *) | UTC | ENABLED',
    'headrace-dev-bank-loan_load | cron(0 0 1 1 ? *) | UTC | ENABLED',
    'headrace-dev-billing-billing_nightly | cron(30 5 * * ? *) | Europe/Berlin | ENABLED',
    'headrace-dev-rides-evening | cron(30 23 * * ? *) | UTC | ENABLED',
    'headrace-dev-shop-daily_totals | cron(30 6 ? * MON,TUE,WED,THU,FRI *) | Europe/Berlin | ENABLED',
  ]);
  expect(schedules(prod).slice(0, 2)).toEqual([
    'headrace-prod-bank-closing | cron(0 6 1 * ? *) | UTC | DISABLED',
    'headrace-prod-bank-closing.weekdays | cron(0 6 ? * MON,TUE,WED,THU,FRI *) | UTC | DISABLED',
  ]);
});

test.each([
  ['dev', dev, 'cron(17 3 * * ? *) UTC ENABLED', 7],
  ['prod', prod, 'cron(0 2 ? * SUN *) Europe/Berlin DISABLED', 30],
])("each application's upkeep takes the settings of %s", (_name, assembly, firing, historyDays) => {
  const schedules = propertiesOf(assembly, 'Scheduler::Schedule').filter(({ Name }) => Name.endsWith('.upkeep'));
  expect(
    schedules.map((each) => `${each.ScheduleExpression} ${each.ScheduleExpressionTimezone} ${each.State}`),
  ).toEqual(Array(5).fill(firing));
  const machines = propertiesOf(assembly, 'StepFunctions::StateMachine');
  expect(machines.flatMap(({ Definition }) => Definition.States.Work.Parameters.upkeep ?? [])).toEqual(
    Array(5).fill({ historyDays, orphanDays: 3, readerDays: 90 }),
  );
});

describe('a VPC', () => {
  const placesIn = (assembly) =>
    Object.fromEntries(
      propertiesOf(assembly, 'Lambda::Function').flatMap(({ FunctionName, VpcConfig }) =>
        VpcConfig ? [[FunctionName, VpcConfig]] : [],
      ),
    );
  const newGroup = { 'Fn::GetAtt': [expect.stringContaining('NetworkGroup'), 'GroupId'] };

  test("takes in the workers alone, by the environment's settings and their application's", () => {
    const SubnetIds = PROD.worker.vpc.subnets;
    const usual = { SubnetIds, SecurityGroupIds: [newGroup] };
    expect(placesIn(prod)).toEqual({
      'headrace-prod-bank-worker': usual,
      'headrace-prod-billing-worker': usual,
      'headrace-prod-risk-worker': usual,
      'headrace-prod-shop-worker': { SubnetIds, SecurityGroupIds: ['sg-0000000a'] },
    });
    expect(propertiesOf(prod, 'EC2::SecurityGroup').map((each) => [each.VpcId, each.SecurityGroupIngress])).toEqual(
      Array(3).fill(['vpc-0000000a', undefined]),
    );
    expect(placesIn(dev)).toEqual({});
    expect(JSON.parse(readFileSync(join(prod.directory, 'manifest.json'), 'utf8')).missing).toBeUndefined();
  });

  test("can be given to the construct, whose connections a database's group then allows", () => {
    expect(placesIn(own)).toEqual({
      'headrace-qa-bank-worker': { SubnetIds: ['subnet-0000000c'], SecurityGroupIds: [newGroup] },
    });
    expect(propertiesOf(own, 'EC2::SecurityGroupIngress')).toMatchObject([
      { GroupId: 'sg-0000000d', SourceSecurityGroupId: newGroup, FromPort: 5432 },
    ]);
  });

  test.each([
    ['Lambda', {}, 'Allowed'],
    [
      'the code',
      { 'lambda:SourceFunctionArn': 'arn:aws:lambda:eu-west-1:111122223333:function:w' },
      'ExplicitlyDenied',
    ],
  ])('judges a new network interface that %s asks for', async (_who, contextVariables, verdict) => {
    const statementsOf = ({ Properties }) =>
      Properties.Policies[0].PolicyDocument.Statement.filter(({ Action }) => String(Action).includes('ec2:'));
    const roles = prod.ofType('IAM::Role').filter((role) => role.Properties.Policies && statementsOf(role).length);
    expect(roles.map(({ id }) => id)).toEqual(Array(4).fill(expect.stringContaining('WorkerRole')));
    const resource = 'arn:aws:ec2:eu-west-1:111122223333:network-interface/eni-0000000a';
    const simulation = {
      identityPolicies: [{ name: 'own', policy: { Version: '2012-10-17', Statement: statementsOf(roles[0]) } }],
      serviceControlPolicies: [],
      resourceControlPolicies: [],
      request: {
        principal: 'arn:aws:iam::111122223333:role/worker',
        action: 'ec2:CreateNetworkInterface',
        resource: { resource, accountId: '111122223333' },
        contextVariables,
      },
    };
    expect(runUnsafeSimulation(simulation, {})).toBe(verdict);
  });
});

describe('connectors', () => {
  const target = { table: { name: 'staging.a' } };
  const sftp = { secret: 'PARTNER', hostKey: `SHA256:${'A'.repeat(43)}` };
  const ELSEWHERE = 'arn:aws:kafka:us-east-1:111122223333';
  const groups = [{ label: 'g', type: 'DataTypeInt32', features: ['id'] }];
  const push = (topic, mskCluster) => ({
    kafka: { secret: 'MSK', topic, mskCluster, entity: 'e', keys: 'id', groups },
  });
  const definitions = {
    plain: load('a', { id: 'int' }),
    files: load('a', { id: 'int' }, { source: { file: { path: 'in/a/day=*/*.csv' }, sftp } }),
    rows: [
      source('a', { id: 'int' }),
      pipeline('p', { a: { source: 'a' } }, [], [target, { database: { secret: 'DB', table: 'a' } }]),
    ],
    online: load(
      'a',
      { id: 'int' },
      { targets: [push('own', 'features'), push('other', `${ELSEWHERE}:cluster/x/0a1b-2`)] },
    ),
  };
  const folder = newFolder();
  for (const [app, documents] of Object.entries(definitions)) {
    mkdirSync(join(folder, app));
    writeFileSync(join(folder, app, 'all.yaml'), documents.map((each) => JSON.stringify(each)).join('\n---\n'));
  }
  const synthesis = synthesize(folder, 'dev');

  test('have their drivers only where they are used, and those load with nothing else installed', async () => {
    const assembly = await synthesis;
    const codeOf = (app) =>
      assembly.assetOf(assembly.ofType('Lambda::Function').find(({ stack }) => stack.endsWith(app)));
    const asked = readFileSync(join(codeOf('plain'), 'worker.js'), 'utf8').matchAll(
      /[^\w.'`]require\("((?:@platformatic\/)?[\w/-]+)"\)/g,
    );
    const drivers = [...new Set([...asked].map(([, name]) => name))].filter((name) => !isBuiltin(name)).sort();
    const kafka = ['@platformatic/kafka', 'aws-msk-iam-sasl-signer-js'];
    const loading = `console.log(JSON.stringify(process.argv.slice(1).filter((name) => {
      try { return Object.keys(require(name)).length; } catch {} })))`;
    const loadable = async (app) =>
      JSON.parse((await run(process.execPath, ['-e', loading, ...drivers], { cwd: codeOf(app), env: {} })).stdout);
    expect(drivers).toEqual(expect.arrayContaining(['mysql2', 'pg', 'ssh2', 'tedious']));
    expect([
      await loadable('plain'),
      await loadable('files'),
      await loadable('online'),
      await loadable('rows'),
    ]).toEqual([[], ['ssh2'], kafka, drivers.filter((name) => !['ssh2', 'onnxruntime-web', ...kafka].includes(name))]);
  });

  test("let a worker read its secrets, land files in its source's folder, and write its topics, and no more", async () => {
    const { roleOf, allows } = readPermissions((await synthesis).directory, PROD);
    const landing = 'arn:aws:s3:::headrace-dev-landing-111122223333-eu-west-1';
    const secret = 'arn:aws:secretsmanager:eu-west-1:111122223333:secret:headrace-dev/PARTNER-abcdef';
    const own = 'arn:aws:kafka:eu-west-1:111122223333';
    const cases = [
      [true, 'online-worker', 'secretsmanager:GetSecretValue', secret.replace('PARTNER', 'MSK')],
      [true, 'online-worker', 'kafka-cluster:Connect', `${own}:cluster/features/9f-1`],
      [true, 'online-worker', 'kafka-cluster:DescribeTopic', `${own}:topic/features/9f-1/own`],
      [true, 'online-worker', 'kafka-cluster:WriteData', `${own}:topic/features/9f-1/own`],
      [true, 'online-worker', 'kafka-cluster:WriteData', `${ELSEWHERE}:topic/x/0a1b-2/other`],
      [false, 'online-worker', 'kafka-cluster:Connect', `${own}:cluster/features2/9f-1`],
      [false, 'online-worker', 'kafka-cluster:WriteData', `${own}:topic/features/9f-1/other`],
      [false, 'online-worker', 'kafka-cluster:ReadData', `${own}:topic/features/9f-1/own`],
      [false, 'online-worker', 'kafka-cluster:CreateTopic', `${own}:topic/features/9f-1/own`],
      [false, 'online-dispatcher', 'kafka-cluster:Connect', `${own}:cluster/features/9f-1`],
      [true, 'files-worker', 's3:PutObject', `${landing}/files/in/a/day=1/1.csv`],
      [true, 'files-worker', 'secretsmanager:GetSecretValue', secret],
      [false, 'files-worker', 's3:PutObject', `${landing}/files/in/ab/1.csv`],
      [false, 'files-dispatcher', 'secretsmanager:GetSecretValue', secret],
      [false, 'plain-worker', 's3:PutObject', `${landing}/plain/a/1.csv`],
    ];
    for (const [isAllowed, name, action, resource] of cases)
      expect(await allows(roleOf(`headrace-dev-${name}`), { action, resource }), `${name} ${resource}`).toBe(isAllowed);
  });
});

test('every workgroup enforces the scan limit', () => {
  const limits = propertiesOf(prod, 'Athena::WorkGroup').map(({ Name, WorkGroupConfiguration: settings }) => [
    Name.endsWith('-runs'),
    settings.EnforceWorkGroupConfiguration && settings.BytesScannedCutoffPerQuery / 2 ** 30,
  ]);
  expect(limits.sort()).toEqual([...Array(12).fill([false, 5]), ...Array(5).fill([true, 10_240])]);
});

test.each([
  ['bank', 'x86_64', 0x3e, 4096],
  ['shop', 'arm64', 0xb7, 8192],
])("%s's worker has DuckDB for Lambda's Linux on %s", (app, architecture, elfMachine, Size) => {
  const within = ({ stack }) => stack.endsWith(app);
  const worker = prod
    .ofType('Lambda::Function')
    .filter(within)
    .find(({ id }) => id.includes('worker'));
  expect(worker.Properties).toMatchObject({
    Architectures: [architecture],
    MemorySize: 2048,
    EphemeralStorage: { Size },
  });

  const files = [worker, prod.ofType('Lambda::LayerVersion').find(within)]
    .map(prod.assetOf)
    .flatMap((folder) => readdirSync(folder, { recursive: true }).map((name) => join(folder, name)));
  expect(files.reduce((sum, path) => sum + statSync(path).size, 0)).toBeLessThan(250e6);
  const natives = files.filter((path) => /\.(so|node)$/.test(path)).map((path) => readFileSync(path));
  expect(natives.map((bytes) => bytes.readUInt16LE(18))).toEqual([elfMachine, elfMachine]);
  const glibc = natives.flatMap((bytes) =>
    [...bytes.toString('latin1').matchAll(/GLIBC_2\.(\d+)/g)].map(([, minor]) => Number(minor)),
  );
  expect(glibc.length).toBeGreaterThan(0);
  expect(Math.max(...glibc)).toBeLessThanOrEqual(34);
});

test.each([
  ['a mistake', '    - select: { columns: [nope] }', /risk.yaml:\d+: Unknown column "nope"/],
  [
    'a read without a grant',
    'bank.staging.payments',
    /risk.yaml:\d+: On AWS, risk may read bank.staging.payments only if bank grants it/,
  ],
])('%s fails synthesis', async (name, text, message) => {
  const folder = examplesWith({});
  const [table, steps] = name === 'a mistake' ? ['bank.service.totals', text] : [text, ''];
  appendFileSync(
    join(folder, 'risk/risk.yaml'),
    `---\nkind: pipeline\nname: more\ninputs: { a: { table: ${table} } }\nsteps:\n${steps}\ntargets: [{ table: { name: staging.b, mode: overwrite } }]\n`,
  );
  const env = { CDK_OUTDIR: newFolder(), CDK_CONTEXT_JSON: JSON.stringify({ env: 'prod', pipelines: folder }) };
  const { code, stderr } = await run(process.execPath, [join(ROOT, 'dist/bin/app.js')], { env });
  expect([code, stderr]).toEqual([1, expect.stringMatching(message)]);
  expect(readdirSync(env.CDK_OUTDIR)).toEqual([]);
});
