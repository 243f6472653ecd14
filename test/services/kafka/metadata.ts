import { once } from 'node:events';
import { createServer } from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { load, pipeline } from '../../support/project.ts';
import { pushing, rowsIn } from './topic.ts';

const TOKEN = 'Hush&to=ken';

const feature = (group, label, column, type, byDefault = '') => ({
  ...{ 'entity-label': 'user', 'feature-group-label': group, 'feature-label': label },
  ...{ 'source-data-column': column, 'default-value': byDefault, 'data-type': `DataType${type}` },
});

const mappingOf = (sources, keys = { user: ['id'] }) => ({
  keys,
  data: Object.entries(sources).map(([path, features]) => ({
    'storage-provider': path.includes(':') ? 'PARQUET_S3' : 'TABLE',
    'base-path': [{ 'source-base-path': path, 'data-paths': features }],
  })),
});

const ofUsers = (...features) => mappingOf({ 'staging.users': features });
const AGE = feature('profile', 'age', 'age', 'Uint8', '0');

/** `endpoint.answer` is a mapping, or else handles the request. */
async function fetching(broker, { metadata: settings, input, ...more } = {}) {
  const endpoint = { requests: [] };
  const server = createServer((request, response) => {
    endpoint.requests.push(request);
    const { answer } = endpoint;
    return typeof answer === 'function' ? answer(request, response) : response.end(JSON.stringify(answer));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const url = `http://127.0.0.1:${server.address().port}/mapping`;
  const metadata = { url, jobId: 'daily', tokenSecret: 'JOB', sources: { 's3://lake/tastes': 'tastes' }, ...settings };
  const inputs = { users: { table: 'staging.users', ...input }, tastes: { table: 'staging.tastes' } };
  const made = await pushing(
    broker,
    (kafka) => [
      ...load('users', { id: 'long', age: 'int', score: 'double', email: { type: 'string', sensitive: true } }),
      ...load('tastes', { id: 'long', taste: 'list<float>' }),
      pipeline('push', inputs, [], [kafka({ entity: undefined, keys: undefined, metadata, ...more })], {
        trigger: 'manual',
      }),
    ],
    { env: { HEADRACE_SECRET_JOB: TOKEN, HEADRACE_SECRET_LOGIN: 'Hush-bearer' } },
  );
  await made.project.load('users/1.csv', 'id,age,score,email\n1,30,0.5,a@example.com\n2,,1.5,b@example.com\n');
  await made.project.load('tastes/1.jsonl', '{"id":1,"taste":[0.25,4]}');
  async function run(answer) {
    endpoint.answer = answer;
    const { stdout, stderr } = await made.project.cli('run', 'push', '--format', 'json');
    expect(stdout + stderr).not.toContain('Hush');
    return JSON.parse(stdout)[0];
  }
  return { ...made, endpoint, run };
}

export function metadata(shared) {
  test('a fetched mapping is pushed the same in any order, and again in full once it changes', async () => {
    const settings = {
      metadata: { bearerSecret: 'LOGIN' },
      onlyGroups: ['profile', 'taste'],
      input: { incremental: true },
    };
    const { endpoint, run, messages } = await fetching(shared.broker, settings);
    const users = [
      feature('profile', 'years', 'AGE', 'Uint8', '18'),
      AGE,
      feature('unwanted', 'e', 'email', 'Unknown'),
    ];
    const tastes = [feature('taste', 'v', 'taste', 'FP16Vector', '[0.0, 1]')];
    expect(await run(mappingOf({ 's3://lake/tastes': tastes, 't.staging.users': users }))).toMatchObject({
      status: 'succeeded',
    });
    const [{ method, url, headers }, ...more] = endpoint.requests;
    expect([method, url, more]).toEqual(['POST', '/mapping?jobId=daily&jobToken=Hush%26to%3Dken', []]);
    expect(headers).toMatchObject({ authorization: 'Bearer Hush-bearer', 'content-type': 'application/json' });
    const [message] = await messages();
    expect(message).toMatchObject({
      entity: 'user',
      keys: ['id'],
      groups: [
        ['profile', ['age', 'years']],
        ['taste', ['v']],
      ],
    });
    expect(message.rows.sort((a, b) => a.keys[0] - b.keys[0])).toEqual([
      { keys: ['1'], values: [{ uint32_values: [30, 30] }, { vector: [{ fp32_values: [0.25, 4] }] }] },
      { keys: ['2'], values: [{ uint32_values: [0, 18] }, { vector: [{ fp32_values: [0, 1] }] }] },
    ]);

    expect(await run(mappingOf({ 'staging.users': users.toReversed(), 's3://lake/tastes': tastes }))).toMatchObject({
      status: 'skipped',
    });
    await run(ofUsers(AGE, feature('taste', 'score', 'score', 'FP32')));
    expect(rowsIn(await messages())).toEqual(['1=30,0.5', '2=0,1.5']);
  });

  test('a mapping that is wrong, or an endpoint that fails, sends nothing and never shows the token', async () => {
    const { project, endpoint, run, sent } = await fetching(shared.broker, { metadata: { timeout: 'PT2S' } });
    const echoing = (status, headers) => (request, response) =>
      response.writeHead(status, headers).end(JSON.stringify({ error: `${request.url} ${TOKEN}` }));
    const cases = [
      [
        ofUsers(AGE, feature('contact', 'mail', 'email', 'String')),
        /sensitive field t.users.email reaches the Kafka topic \S+ unmasked, in "mail"/,
      ],
      [{ ...ofUsers(AGE), keys: { user: ['email'] } }, /sensitive field t.users.email reaches .* in "email"/],
      [mappingOf({ 'staging.salaries': [AGE] }), /"staging.salaries" is the table of no input/],
      [
        ofUsers(feature('g', 'a', 'agee', 'Int8'), feature('h', TOKEN, 'age', 'Bool', 'maybe')),
        /Unknown column "agee".*\n.*\(the token\).* default "maybe".*\n.* is int, but DataTypeBool/,
      ],
      [
        ofUsers(AGE, feature('profile', 'b', 'age', 'Int64')),
        /must have one of the 30 data types, and has DataTypeInt64, DataTypeUint8/,
      ],
      [ofUsers(feature('g', 'a', 'age', 'Int8')), /has no value in 1 row, as for id = 2/],
      [{ ...ofUsers(AGE), keys: { user: ['id', 'age'] } }, /the keys age, id, in no fixed order/],
      [{ ...ofUsers(AGE), keys: { user: ['id'], shop: ['id'] } }, /several entities: shop, user/],
      [{ keys: {}, data: null }, /It has no features/],
      [(_, response) => response.end(`<p>${TOKEN}`), /answered with something else than a mapping/],
      [echoing(400), /answered 400. Check its "url", the job "daily", and its token in the secret JOB/],
      [echoing(401), /answered 401.*"bearerSecret"/],
      [echoing(307, { location: '/elsewhere' }), /answered 307. A redirect is not followed/],
      [(request) => request.destroy(), /could not be reached \(UND_ERR_SOCKET\)/],
      [(_, response) => response.write('{'), /did not answer within PT2S/],
    ];
    for (const [answer, error] of cases) expect((await run(answer)).error).toMatch(error);
    expect(endpoint.requests).toHaveLength(cases.length);
    expect(await sent()).toEqual([]);
    expect(Object.values(project.files('')).join()).not.toContain('Hush');
  });
}
