import { expect, onTestFinished, test, vi } from 'vitest';
import { PASSWORD } from '../servers/kafka/broker.ts';
import { csvOf, numbered, peer, pushingFiles, sentOf } from './topic.ts';

export function connecting(shared) {
  /** Each secret in turn gets a file of its own. Answers with the errors. */
  async function tryEach(secrets, more) {
    const { project, sent } = await pushingFiles(shared.broker, { retries: 0, ...more });
    const errors = [];
    for (const [index, secret] of secrets.entries()) {
      project.env.HEADRACE_SECRET_STORE = typeof secret === 'string' ? secret : JSON.stringify(secret);
      const runs = await project.drop(`a/${index}.csv`, csvOf([[index, 1]]));
      errors.push(runs.at(-1).error?.replace(/^STORE\S+ /, ''));
    }
    expect(Object.values(project.files('')).join()).not.toContain('Hush');
    return { errors, sent: await sent() };
  }

  test('TLS, and a login by PLAIN or SCRAM', async () => {
    const { tls, login, ca } = shared.broker;
    const writer = { brokers: login, ca, username: 'writer', password: PASSWORD };
    const secrets = [{ brokers: tls, ca }, writer, { ...writer, sasl: 'scram-sha-256' }, { ...writer, sasl: 'plain' }];
    expect(await tryEach(secrets)).toEqual({
      errors: secrets.map(() => undefined),
      sent: ['0=1', '1=1', '2=1', '3=1'],
    });
  });

  test('a connection that fails says what to check, and shows nothing of the secret', async () => {
    const { plain, tls, login, ca } = shared.broker;
    const writer = { brokers: login, ca, username: 'writer', password: PASSWORD };
    const cases = [
      [
        { ...writer, password: 'Hush-wrong' },
        'the broker refused the login. Check "sasl", the user and the password in the secret STORE',
      ],
      [{ ...writer, password: 'Hush-wrong', sasl: 'plain' }, 'the broker refused the login'],
      [{ ...writer, username: 'guest', sasl: 'plain' }, 'this login may not write to topic-'],
      [{ ...writer, brokers: tls }, 'takes no login by SCRAM-SHA-512 on this port'],
      [{ brokers: login, ca }, 'that they want TLS and no login'],
      [{ brokers: plain, tls: true }, 'that they want TLS and no login'],
      [{ brokers: tls, tls: true }, 'TLS with the broker failed (UNABLE_TO_VERIFY_LEAF_SIGNATURE)'],
      [
        { brokers: tls.replace('127.0.0.1', 'localhost'), ca },
        'TLS with the broker failed (ERR_TLS_CERT_ALTNAME_INVALID)',
      ],
      [{ brokers: login, sasl: 'plain' }, 'must be JSON with a "username" and a "password"'],
      [`{"password": "${PASSWORD}`, 'The secret STORE must be host:port'],
    ];
    const { errors, sent } = await tryEach(cases.map(([secret]) => secret));
    expect(errors).toEqual(cases.map(([, error]) => expect.stringContaining(error)));
    expect(errors.join()).not.toMatch(/Hush|127\.0|localhost|writer/);
    expect(sent).toEqual([]);
  });

  test('a topic that does not exist is not created, and one with a lower limit is named', async () => {
    const { errors } = await tryEach([shared.broker.plain], { topic: 'misspelt' });
    expect(errors).toEqual(['the topic misspelt does not exist. Create it, or check its name.']);
    const { project } = await pushingFiles(shared.broker, {}, { settings: { 'max.message.bytes': 200 } });
    expect((await project.drop('a/1.csv', csvOf(numbered(50))))[0].error).toContain('Set "maxMessageBytes"');
    expect(await shared.broker.topicNames()).not.toContain('misspelt');
  });

  test('a login by IAM carries the URL that botocore would sign', async () => {
    const { login, ca, tokens } = shared.broker;
    const keys = {
      AWS_ACCESS_KEY_ID: 'AKIDEXAMPLE',
      AWS_SECRET_ACCESS_KEY: 'Hush/key',
      AWS_SESSION_TOKEN: 'Hush+session=',
    };
    const mskCluster = 'arn:aws:kafka:eu-west-1:111122223333:cluster/online/0a1b-2';
    const env = {
      HEADRACE_SECRET_STORE: JSON.stringify({ brokers: login, ca }),
      AWS_EC2_METADATA_DISABLED: 'true',
      AWS_PROFILE: '',
      ...keys,
    };
    const { project, sent } = await pushingFiles(shared.broker, { mskCluster }, { env });
    const { code, stderr } = await project.spawn(['drop', project.write('1.csv', csvOf([[1, 2]])), '--to', 't/a/']);
    expect(code, stderr).toBe(0);
    expect(await sent()).toEqual(['1=2']);

    const partsOf = ({ origin, pathname, searchParams }) => ({ origin, pathname, ...Object.fromEntries(searchParams) });
    const { 'User-Agent': agent, ...ours } = partsOf(new URL(Buffer.from(tokens().at(-1), 'base64url').toString()));
    const theirs = await peer('msk_token.py', ['eu-west-1', ours['X-Amz-Date'], ...Object.values(keys)]);
    expect(ours).toEqual(partsOf(new URL(theirs.trim())));
    expect(agent).toContain('msk');
  });

  test('a broker that falls silent fails the run', async () => {
    const { project } = await pushingFiles(shared.broker, { timeout: 'PT0.3S', retries: 1 });
    shared.broker.signal('SIGSTOP');
    onTestFinished(() => shared.broker.signal('SIGCONT'));
    expect((await project.drop('a/1.csv', csvOf([[1, 2]])))[0].error).toContain('(no answer within PT0.3S)');
  });

  test('a broker stopped in mid-push gives a failed run, whose retry delivers every row', async () => {
    const { broker } = shared;
    const rows = numbered(2400);
    // Each message is a request of its own, so the push lasts long enough to be seen.
    const { project, topic, sent } = await pushingFiles(
      broker,
      { maxMessageBytes: 100, writers: 2, retries: 1 },
      { partitions: 2 },
    );
    const dropped = project.drop('a/1.csv', csvOf(rows));
    await vi.waitFor(async () => expect(await broker.countMessages(topic)).toBeGreaterThan(5), {
      timeout: 60_000,
      interval: 10,
    });
    broker.signal('SIGKILL');
    const [failed] = await dropped;
    expect(failed).toMatchObject({
      status: 'failed',
      error: expect.stringContaining('went away'),
      targets: [{ kind: 'table', rows: 2400 }],
    });

    await broker.restart();
    expect((await sent()).length).toSatisfy((count) => count > 0 && count < rows.length);
    const [retry] = await project.json('run');
    expect(retry.targets).toMatchObject([
      { outcome: 'already written' },
      { kind: 'kafka', outcome: 'written', rows: 2400 },
    ]);
    expect(await sent()).toEqual(sentOf(rows));
    expect(await project.rows('select count(*) from t.staging.a')).toEqual([['2400']]);
    await project.json('run');
    expect(await sent()).toEqual([]);
  });
}
