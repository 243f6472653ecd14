import { CreateSecretCommand, SecretsManagerClient } from '@aws-sdk/client-secrets-manager';
import { StartExecutionCommand } from '@aws-sdk/client-sfn';
import { expect, onTestFinished, test, vi } from 'vitest';
import { readerOf, rowsIn } from '../../kafka/topic.ts';
import { PASSWORD, startKafka } from '../../servers/kafka/broker.ts';
import { startPostgres } from '../../servers/postgres.ts';
import { startProxy } from '../../servers/proxy.ts';
import { machineArn } from './deployment.ts';

export function databases(deployed) {
  test('a schedule extracts in chunks, through a cut, and its next firing takes and pushes only what is new', async () => {
    const [server, broker] = await Promise.all([startPostgres(), startKafka()]);
    const proxy = await startProxy(server.port);
    onTestFinished(() => Promise.all([proxy.stop(), server.stop(), broker.stop()]));
    const db = await server.newDatabase();
    const add = (ids) => db.sql(`insert into loans select unnest(array[${ids}]), 123456789012345678.91, '2025-01-01'`);
    await db.sql('create table loans (id bigint, amount numeric, changed timestamp)');
    await add([2, 3, 4]);
    const login = { username: db.user, password: db.password };
    const SecretString = JSON.stringify({
      engine: 'postgres',
      host: '127.0.0.1',
      port: proxy.port,
      dbname: db.name,
      ...login,
    });
    const { clientOptions } = deployed.aws;
    const secrets = new SecretsManagerClient(clientOptions);
    await secrets.send(new CreateSecretCommand({ Name: 'headrace-dev/CORE_DB', SecretString }));
    const online = { brokers: broker.login, ca: broker.ca, username: 'writer', password: PASSWORD };
    await secrets.send(new CreateSecretCommand({ Name: 'headrace-dev/ONLINE', SecretString: JSON.stringify(online) }));
    const messages = readerOf(broker, await broker.newTopic(1, {}, 'loans'));

    const url = `${clientOptions.endpoint}/schedules/headrace-dev-bank-loan_load`;
    const headers = { authorization: 'AWS4-HMAC-SHA256 Credential=test/20260101/us-east-1/scheduler/aws4_request' };
    const schedule = await (await fetch(url, { headers })).json();
    const inputFor = (year) =>
      schedule.Target.Input.replace('<aws.scheduler.scheduled-time>', `${year}-01-01T00:00:00Z`);
    const due = {
      ...schedule,
      ScheduleExpression: 'at(2020-01-01T00:00:00)',
      Target: { ...schedule.Target, Input: inputFor(2025) },
    };
    proxy.cutAfter({ sent: /AND \(/ });
    await fetch(`${url}-now`, { method: 'POST', headers, body: JSON.stringify(due) });
    await vi.waitFor(async () => expect(await deployed.executions('bank-loan_load')).toHaveLength(1), {
      timeout: 60_000,
      interval: 500,
    });
    await deployed.settled();

    await add([5]);
    await deployed.sfn.send(
      new StartExecutionCommand({ stateMachineArn: machineArn('bank-loan_load'), input: inputFor(2026) }),
    );
    await deployed.settled();
    expect(await deployed.executions('bank-loan_load')).toMatchObject([
      { status: 'SUCCEEDED' },
      { status: 'SUCCEEDED' },
    ]);
    const runs = (await deployed.json('runs', '--pipeline', 'loan_load')).toReversed();
    expect(runs.map(({ trigger, status, rows }) => `${trigger} ${status} ${rows.written}`).join(', ')).toBe(
      'schedule succeeded 2, schedule failed 0, schedule succeeded 1, schedule succeeded 0, schedule succeeded 1',
    );
    const expected = ['2', '3', '4', '5'].map((id) => [id, '123456789012345678.91']);
    expect(await deployed.rows('select id, amount from bank.staging.loans order by id')).toEqual(expected);
    expect(await db.sql('select id, amount from loans_seen order by id')).toEqual(expected);
    expect(rowsIn(await messages())).toEqual(expected.map(([id, amount]) => `${id}=${Number(amount)}`));
    expect(JSON.stringify(await deployed.aws.logText('/headrace/dev'))).not.toContain('Hush');
  });
}
