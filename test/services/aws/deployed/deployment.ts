// The example application and two more, deployed to the emulator by the real CDK, with a local lake to compare with.

import { execFile } from 'node:child_process';
import { appendFileSync, cpSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  GetObjectCommand,
  ListObjectsV2Command,
  PutBucketNotificationConfigurationCommand,
  PutObjectCommand,
  S3Client,
} from '@aws-sdk/client-s3';
import { GetSecretValueCommand, SecretsManagerClient } from '@aws-sdk/client-secrets-manager';
import { ListExecutionsCommand, SFNClient } from '@aws-sdk/client-sfn';
import { vi } from 'vitest';
import { NODE_FLAGS } from '../../../support/node-flags.ts';
import { BUILT_CLI, inProcess, newFolder } from '../../../support/project.ts';
import { ACCOUNT, REGION, startEmulator } from '../emulator.ts';
import { readResources } from '../templates.ts';

export const ROOT = join(import.meta.dirname, '../../../..');
export const bucket = (zone) => `headrace-dev-${zone}-${ACCOUNT}-${REGION}`;
export const machineArn = (name) => `arn:aws:states:${REGION}:${ACCOUNT}:stateMachine:headrace-dev-${name}`;

export function run(command, args, options) {
  return new Promise((resolve) => {
    execFile(command, args, { maxBuffer: Infinity, ...options }, (error, stdout, stderr) =>
      resolve({ code: error?.code ?? 0, stdout, stderr }),
    );
  });
}

/** These only look, and are many. A process for each would spend most of its time loading the SDK. */
const READS = ['query', 'runs', 'rejects', 'jobs', 'snapshots'];

/** The command line, on the deployment or on the local lake. `cliHere` runs any command in this process. */
function commandLine(env, common) {
  const cliHere = (...args) => inProcess([...args, ...common], env);
  const cli = (...args) =>
    READS.includes(args[0])
      ? cliHere(...args)
      : run(process.execPath, [...NODE_FLAGS, BUILT_CLI, ...args, ...common], { env });
  const json = async (...args) => {
    const { stdout, stderr } = await cli(...args, '--format', 'json');
    if (stdout === '') throw new Error(stderr);
    return JSON.parse(stdout);
  };
  return { cli, cliHere, json, rows: async (sql) => (await json('query', sql)).map(Object.values) };
}

/** The example of models would add a stack of a dozen pipelines to every deployment and lint, so it is only synthesized. */
export const SPEND = join(ROOT, 'pipelines/spend');

export function copyApplications(from, to) {
  cpSync(from, to, { recursive: true, filter: (path) => path !== SPEND });
}

export class Deployment {
  dir = newFolder();
  pipelines = join(this.dir, 'pipelines');
  assembly = join(this.dir, 'cdk.out');
  lake = join(this.dir, 'lake');

  /** `options` are the emulator's, such as `{ engines: true }`. */
  constructor(options) {
    this.options = options;
  }

  /** `folders` are the pipelines folders to lay over each other. */
  async start(folders = [join(ROOT, 'pipelines'), join(import.meta.dirname, 'apps')]) {
    for (const folder of folders) copyApplications(folder, this.pipelines);
    if (this.provider) this.addPortal();
    this.aws = await startEmulator(this.options);
    const { clientOptions, env } = this.aws;
    for (const name of Object.keys(env).filter((each) => each.startsWith('AWS_'))) vi.stubEnv(name, env[name]);
    this.s3 = new S3Client(clientOptions);
    this.sfn = new SFNClient(clientOptions);

    // Away from cdk.json, or it would synthesize the app only to learn the account and region.
    await this.aws.cdk(['bootstrap', `aws://${ACCOUNT}/${REGION}`]);
    await this.deploy();
    Object.assign(this, commandLine(env, ['--pipelines', this.pipelines, '--env', 'dev']));
  }

  /** To the last environment of the settings. */
  addPortal() {
    const { issuer, clientId } = this.provider;
    appendFileSync(
      join(this.pipelines, 'headrace.yaml'),
      `    portal: ${JSON.stringify({ oidc: { issuer, clientId } })}\n`,
    );
  }

  /** Gives it `local`: a command line on a local lake, with the deployment's mask key. */
  async addLocal() {
    const key = await new SecretsManagerClient(this.aws.clientOptions).send(
      new GetSecretValueCommand({ SecretId: 'headrace-dev/MASK_KEY' }),
    );
    this.local = commandLine({ HEADRACE_SECRET_MASK_KEY: key.SecretString }, [
      '--pipelines',
      this.pipelines,
      '--lake',
      this.lake,
    ]);
  }

  async stop() {
    await this.aws?.stop();
    vi.unstubAllEnvs();
    rmSync(this.dir, { recursive: true, force: true });
  }

  cdk(...args) {
    const context = ['-c', 'env=dev', '-c', `pipelines=${this.pipelines}`];
    return this.aws.cdk([...args, ...context, '--output', this.assembly], { cwd: ROOT });
  }

  async deploy() {
    const output = await this.cdk('deploy', '--all', '--require-approval', 'never', '--concurrency', '3');
    const resources = this.aws.glueJobs ? readResources(this.assembly, { account: ACCOUNT, region: REGION }) : [];
    for (const job of resources.filter(({ type }) => type === 'AWS::Glue::Job'))
      this.aws.glueJobs.maxConcurrentRuns[job.name()] = job.get('ExecutionProperty')?.MaxConcurrentRuns;
    return output;
  }

  write(name, content) {
    const path = join(this.dir, name);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, content);
    return path;
  }

  /** Answers with the version's id. */
  async upload(Key, Body) {
    return (await this.s3.send(new PutObjectCommand({ Bucket: bucket('landing'), Key, Body }))).VersionId;
  }

  /** The objects below a prefix, by their keys from there. */
  async objects(zone, Prefix) {
    const Bucket = bucket(zone);
    const { Contents = [] } = await this.s3.send(new ListObjectsV2Command({ Bucket, Prefix }));
    const found = {};
    for (const { Key } of Contents) {
      const { Body } = await this.s3.send(new GetObjectCommand({ Bucket, Key }));
      found[Key.slice(Prefix.length)] = Buffer.from(await Body.transformToByteArray());
    }
    return found;
  }

  /** Oldest first. */
  async executions(machine) {
    const request = new ListExecutionsCommand({ stateMachineArn: machineArn(machine), maxResults: 1000 });
    return (await this.sfn.send(request)).executions.toSorted((a, b) => a.startDate - b.startDate);
  }

  async invoke(name, event = {}) {
    const url = `${this.aws.clientOptions.endpoint}/2015-03-31/functions/headrace-dev-${name}/invocations`;
    const reply = await fetch(url, { method: 'POST', body: JSON.stringify(event) });
    const text = await reply.text();
    if (!reply.ok || reply.headers.has('x-amz-function-error')) throw new Error(`${name}: ${text}`);
    return JSON.parse(text || 'null');
  }

  async sweep(app) {
    await this.invoke(`${app}-sweeper`);
    await this.settled();
  }

  logs() {
    return this.aws.logs('/headrace/dev');
  }

  /** Waits until no event is queued and no execution runs. The emulator sends its events a moment after their causes. */
  async settled() {
    for (let quiet = 0; quiet < 3; quiet = (await this.aws.isBusy()) ? 0 : quiet + 1) await sleep(200);
  }

  /** The runs for files below a prefix of landing, oldest first. */
  async runsOf(prefix) {
    return (await this.json('runs')).filter(({ files }) => files[0]?.file.startsWith(prefix)).toReversed();
  }
}

export const payments = (...ids) => `id,account,amount\n${ids.map((id) => `${id},ACC-${id % 7},${id}.25\n`).join('')}`;

/** An event as SQS hands it to the dispatcher. */
export function landedMessage(messageId, key, version) {
  const detail = { bucket: { name: bucket('landing') }, object: { key, 'version-id': version } };
  return { messageId, body: JSON.stringify({ source: 'aws.s3', 'detail-type': 'Object Created', detail }) };
}

/** Does `work` while S3 sends no events. */
export async function withoutEvents({ s3 }, work) {
  const Bucket = bucket('landing');
  const notify = (NotificationConfiguration) =>
    s3.send(new PutBucketNotificationConfigurationCommand({ Bucket, NotificationConfiguration }));
  await notify({});
  const result = await work();
  await sleep(300);
  await notify({ EventBridgeConfiguration: {} });
  return result;
}
