// The table of scenarios on the emulator, and then what only a deployment has.
import { CreateSecretCommand, SecretsManagerClient } from '@aws-sdk/client-secrets-manager';
import {
  DescribeExecutionCommand,
  GetExecutionHistoryCommand,
  StartExecutionCommand,
  StopExecutionCommand,
} from '@aws-sdk/client-sfn';
import { GetSubscriptionAttributesCommand, ListSubscriptionsCommand, SNSClient } from '@aws-sdk/client-sns';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { APPS, scenarios } from '../../scenarios/table.ts';
import { startHook } from '../../support/hook.ts';
import { Deployment, machineArn } from './deployed/deployment.ts';
import { ACCOUNT, REGION } from './emulator.ts';
import { readPermissions } from './permissions.ts';

const deployed = new Deployment();
/** Time enough for a pipeline that was wrongly woken to begin its run. */
const world = { startMs: 2000 };

beforeAll(async () => {
  world.hook = await startHook();
  await deployed.start([APPS]);
  const secret = new CreateSecretCommand({ Name: 'headrace-dev/HOOK', SecretString: world.hook.url });
  await new SecretsManagerClient(deployed.aws.clientOptions).send(secret);
  const arrive = (key, content) => deployed.upload(`flow/${key}`, content).then(() => deployed.settled());
  Object.assign(world, {
    cli: deployed.cliHere,
    rows: deployed.rows,
    write: (name, content) => deployed.write(name, content),
    arrive,
    async exports() {
      const objects = await deployed.objects('service', 'flow/exports/');
      return Object.fromEntries(Object.entries(objects).map(([key, bytes]) => [key, String(bytes)]));
    },
    async crashing([first], key, content) {
      const commits = ({ operation, body }) => operation === 'UpdateTable' && body.TableInput.Name === first;
      await Promise.all([deployed.aws.failWhen(commits, 'die-after'), arrive(key, content)]);
    },
  });
});

afterAll(async () => {
  world.hook.stop();
  await deployed.stop();
});

describe('as on a laptop', () => scenarios(world));

describe('on AWS', () => {
  const start = (input, machine = '_jobs') =>
    deployed.sfn.send(
      new StartExecutionCommand({ stateMachineArn: machineArn(`flow-${machine}`), input: JSON.stringify(input) }),
    );
  const execute = async (input, machine) => {
    const { executionArn } = await start(input, machine);
    await deployed.settled();
    return deployed.sfn.send(new DescribeExecutionCommand({ executionArn }));
  };
  const lastJob = async () => (await deployed.json('jobs', '--limit', '1'))[0];
  const pipelinesOf = ({ pipelines }) => pipelines.map(({ pipeline, status }) => `${pipeline} ${status}`);

  test("an execution's input selects by tags", async () => {
    expect((await execute({ tags: ['weekly', 'critical'], match: 'any' })).status).toBe('SUCCEEDED');
    expect(pipelinesOf(await lastJob())).toEqual([
      'flow.first succeeded',
      'flow.last succeeded',
      'flow.aside succeeded',
    ]);
  });

  test("an execution's input gives values", async () => {
    await execute({ parameters: { region: 'US', runDate: '2026-01-02' } }, 'by_day');
    expect(await deployed.json('runs', '--limit', '1')).toMatchObject([
      { parameters: { region: 'US' }, runTime: '2026-01-02T00:00:00.000Z', rows: { read: 1 } },
    ]);
  });

  test('an execution with a tag that no pipeline has fails, and says so', async () => {
    expect(await execute({ tags: 'dialy' })).toMatchObject({
      status: 'FAILED',
      cause: expect.stringContaining('Did you mean'),
    });
  });

  test('a schedule that selects by tags runs once for a firing, as of its day, and tells that it is late', async () => {
    world.hook.reset();
    const url = `${deployed.aws.clientOptions.endpoint}/schedules/headrace-dev-flow-nightly`;
    const headers = { authorization: 'AWS4-HMAC-SHA256 Credential=test/20260101/us-east-1/scheduler/aws4_request' };
    const { Target } = await (await fetch(url, { headers })).json();
    expect(Target.Arn).toBe(machineArn('flow-_jobs'));
    const input = JSON.parse(Target.Input.replace('<aws.scheduler.scheduled-time>', '2025-12-31T15:30:00Z'));
    await Promise.all([execute(input), execute(input)]);
    await execute(input);

    const runs = await deployed.json('jobs', '--job', 'nightly');
    expect(runs).toMatchObject([
      { status: 'succeeded', trigger: 'schedule', runTime: '2026-01-01T00:30:00.000+09:00' },
    ]);
    expect(pipelinesOf(runs[0])).toEqual(['flow.first succeeded', 'flow.aside succeeded']);
    expect(world.hook.messages).toMatchObject([{ event: 'slaBreach', job: 'nightly', environment: 'dev' }]);
  });

  test('a conductor that dies is taken over, and no pipeline runs twice', async () => {
    const starts = ({ caller, body }) =>
      caller.endsWith('conductor') && body?.stateMachineArn === machineArn('flow-shaky');
    const [, { status }] = await Promise.all([
      deployed.aws.failWhen(starts, 'die-after'),
      execute({ job: 'skipping', start: 'restart' }),
    ]);
    const { runId, pipelines } = await lastJob();
    const runs = (await deployed.json('runs', '--limit', '10')).filter(({ job }) => job?.runId === runId);
    expect([status, runs.length, pipelines.map(({ runIds }) => runIds.length)]).toEqual(['SUCCEEDED', 4, [1, 1, 1, 1]]);
  });

  test('a job whose execution is aborted has failed, and is resumed', async () => {
    world.hook.reset();
    const { promise: hold, resolve: release } = heldOpen();
    const starts = ({ caller, body }) =>
      caller.endsWith('conductor') && body?.stateMachineArn === machineArn('flow-shaky');
    const held = deployed.aws.failWhen(starts, { hold });
    const { executionArn } = await start({ job: 'halting' });
    await held;
    await deployed.sfn.send(new StopExecutionCommand({ executionArn }));
    await world.hook.heard(({ event }) => event === 'failure');
    const failed = await lastJob();
    expect(failed).toMatchObject({ status: 'failed', error: expect.stringContaining('was aborted') });

    // Step Functions leaves the conductor running, which must not go on with the job.
    release();
    await deployed.settled();
    expect((await lastJob()).status).toBe('failed');
    const runs = await deployed.json('run', 'halting');
    expect(runs.map(({ pipeline }) => pipeline)).toEqual(['shaky', 'last', 'aside']);
    expect(await lastJob()).toMatchObject({ runId: failed.runId, status: 'succeeded' });
  });

  const invocationsOf = async (executionArn) => {
    const { events } = await deployed.sfn.send(new GetExecutionHistoryCommand({ executionArn }));
    return events.filter(({ type }) => type === 'TaskStateEntered').length;
  };

  test('a long pause before a retry is spent outside Lambda', async () => {
    await world.arrive('bases/broken.csv', 'value\nbroken\n');
    const { executionArn, error } = await execute({ job: 'patient' });
    expect([error, await invocationsOf(executionArn)]).toEqual(['Headrace.RunFailed', 2]);
    expect((await lastJob()).pipelines).toMatchObject([{ status: 'failed', tries: 2 }, { status: 'skipped' }]);
  });

  test('a worker that dies just after a run has failed does not turn the failure into a success', async () => {
    const notesFailure = ({ body }) =>
      body?.Item?.sk?.S === 'flow.shaky' && body.Item.document.S.includes('"status":"failed"');
    await Promise.all([
      deployed.aws.failWhen(notesFailure, 'die-after'),
      execute({ job: 'skipping', start: 'restart' }),
    ]);
    expect((await lastJob()).pipelines[1]).toMatchObject({
      pipeline: 'flow.shaky',
      status: 'failed',
      error: expect.stringContaining("'broken'"),
    });
  });

  test("a job outlasts the conductor's invocation, and no pipeline runs twice", async () => {
    const allowSeconds = (Timeout) =>
      fetch(`${deployed.aws.clientOptions.endpoint}/2015-03-31/functions/headrace-dev-flow-conductor/configuration`, {
        method: 'PUT',
        body: JSON.stringify({ Timeout }),
      });
    await allowSeconds(10);
    const commits = ({ operation, body }) => operation === 'UpdateTable' && body.TableInput.Name === 'first';
    const { promise: hold, resolve: release } = heldOpen();
    const held = deployed.aws.failWhen(commits, { hold });
    const { executionArn } = await start({ tags: 'critical' });
    await held;
    await vi.waitFor(async () => expect(await invocationsOf(executionArn)).toBe(2), { timeout: 60_000, interval: 500 });
    release();
    await deployed.settled();
    await allowSeconds(300);
    expect(await lastJob()).toMatchObject({
      status: 'succeeded',
      pipelines: Array(2).fill({ tries: 1, runIds: [expect.any(String)] }),
    });
  });

  test('e-mail goes through SNS to the address that asks for it', async () => {
    const sns = new SNSClient(deployed.aws.clientOptions);
    const { Subscriptions } = await sns.send(new ListSubscriptionsCommand({}));
    const { SubscriptionArn, TopicArn } = Subscriptions.find(({ Endpoint }) => Endpoint === 'data-team@example.com');
    const { Attributes } = await sns.send(new GetSubscriptionAttributesCommand({ SubscriptionArn }));
    expect(JSON.parse(Attributes.FilterPolicy)).toEqual({ to: ['data-team@example.com'] });
    expect(deployed.aws.calls.find(({ service }) => service === 'sns')).toMatchObject({
      status: 200,
      body: {
        TopicArn,
        Subject: '[dev] The job flow.halting failed',
        'MessageAttributes.entry.1.Name': 'to',
        'MessageAttributes.entry.1.Value.StringValue': 'data-team@example.com',
      },
    });
  });

  test('the sweep sends a notification that failed', async () => {
    world.hook.reset();
    world.hook.answer = () => 503;
    expect(await deployed.json('run', 'slow')).toMatchObject([{ status: 'succeeded' }]);
    const last = async () => (await deployed.json('notifications')).find(({ pipeline }) => pipeline === 'slow');
    expect(await last()).toMatchObject({ status: 'pending', tries: 3 });
    world.hook.reset();
    await deployed.sweep('flow');
    expect(await last()).toMatchObject({ status: 'sent', tries: 4 });
  });

  test("every call of every handler is allowed by its role, and no log has the webhook's address", async () => {
    const calls = deployed.aws.calls.filter(({ caller }) => caller?.startsWith('headrace-dev-flow-'));
    expect(new Set(calls.map(({ caller }) => caller)).size).toBe(4);
    expect(await readPermissions(deployed.assembly, { account: ACCOUNT, region: REGION }).denied(calls)).toEqual([]);
    expect(JSON.stringify(await deployed.aws.logText('/headrace/dev'))).not.toContain('S3CRET');
  });
});

function heldOpen() {
  const held = {};
  held.promise = new Promise((resolve) => Object.assign(held, { resolve }));
  return held;
}
