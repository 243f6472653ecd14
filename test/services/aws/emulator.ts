// A fresh ministack on loopback, with the calls of its Lambda functions recorded.
import { execFile } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { CDK_FLAGS, writeNode } from '../../support/node-flags.ts';
import { freePort } from '../tethered.ts';
import { functionOutput } from './function-output.ts';
import { startMinistack } from './ministack.ts';
import { startRecorder } from './recorder.ts';

export const ACCOUNT = '000000000000';
export const REGION = 'us-east-1';

const CDK = join(import.meta.dirname, '../../../node_modules/aws-cdk/bin/cdk');

/** Complete for a child process. It inherits only PATH, so no profile, proxy or endpoint of the developer's applies. */
const clientEnv = (folder, endpoint) => ({
  PATH: process.env.PATH,
  HOME: folder,
  TMPDIR: folder,
  AWS_ACCESS_KEY_ID: 'test',
  AWS_SECRET_ACCESS_KEY: 'test',
  AWS_REGION: REGION,
  AWS_DEFAULT_REGION: REGION,
  AWS_ENDPOINT_URL: endpoint,
  AWS_EC2_METADATA_DISABLED: 'true',
  AWS_CONFIG_FILE: join(folder, 'no-config'),
  AWS_SHARED_CREDENTIALS_FILE: join(folder, 'no-credentials'),
  AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: 'true',
  CDK_HOME: join(folder, 'cdk'),
  CDK_DISABLE_CLI_TELEMETRY: 'true',
  CDK_DISABLE_VERSION_CHECK: 'true',
  CDK_S3_FORCE_PATH_STYLE: 'true',
});

/** The SDK addresses buckets by path whenever the endpoint is an IP address. */
const clientOptions = (endpoint, sessionToken) => ({
  endpoint,
  region: REGION,
  credentials: { accessKeyId: 'test', secretAccessKey: 'test', sessionToken },
});

/** The CDK CLI runs an app by the `node` on PATH. */
function cdkPath(folder) {
  const bin = join(folder, 'bin');
  mkdirSync(bin, { recursive: true });
  writeNode(bin, CDK_FLAGS);
  return `${bin}${delimiter}${process.env.PATH}`;
}

function runCdk(args, options) {
  return new Promise((resolve, reject) => {
    const command = [...CDK_FLAGS, CDK, '--no-notices', ...args];
    const child = execFile(process.execPath, command, { ...options, maxBuffer: Infinity }, (error, stdout, stderr) => {
      if (error) reject(new Error(`cdk ${args.join(' ')} failed (${error.signal ?? error.code}):\n${stdout}${stderr}`));
      else resolve({ stdout, stderr });
    });
    child.stdin.end();
  });
}

async function withEngines(emulator, recorder, folder, options) {
  // Loaded only here, since Athena's and Glue's clients are slow to load.
  const { startEngines } = await import('../engines/services.ts');
  const engines = await startEngines({ ...emulator, folder }, options).catch(async (error) => {
    await emulator.stop();
    throw error;
  });
  recorder.routeTo(engines);
  return {
    ...emulator,
    ...engines.parts,
    env: { ...emulator.env, AWS_ENDPOINT_URL: recorder.url },
    clientOptions: clientOptions(recorder.url),
    stop: () => engines.stop().finally(emulator.stop),
  };
}

/**
 * With `engines`, which is `true` or `{ workgroups, warm }`, Athena's queries run on Trino and Glue's jobs on Spark, and
 * the emulator has `trino`, `athena` and `glueJobs`. Every client then goes through the recorder.
 */
export async function startEmulator({ engines: wanted } = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'headrace-aws-'));
  const outputFile = join(folder, 'functions.jsonl');
  writeFileSync(outputFile, '');
  const port = await freePort();
  const endpoint = `http://127.0.0.1:${port}`;
  const env = clientEnv(folder, endpoint);
  const recorder = await startRecorder(port);
  // The CDK CLI would go on polling an emulator that has gone.
  const stopping = new AbortController();

  async function cleanUp() {
    stopping.abort();
    await recorder.stop();
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  }

  const forPreload = { RECORDER_URL: recorder.url, OUTPUT_FILE: outputFile };
  const ministack = await startMinistack(folder, port, { ...env, ...forPreload }).catch(async (error) => {
    await cleanUp();
    throw error;
  });

  const emulator = {
    env,
    clientOptions: clientOptions(endpoint),
    /** Like `env` and `clientOptions`, but calls are recorded under this name, and faults apply to them. */
    recordedAs: (caller) => ({
      env: { ...env, AWS_ENDPOINT_URL: recorder.url, AWS_SESSION_TOKEN: caller },
      clientOptions: clientOptions(recorder.url, caller),
    }),
    proxyUrl: recorder.url,
    calls: recorder.calls,
    failWhen: recorder.failWhen,
    cdk: (args, { cwd = folder, env: added } = {}) =>
      runCdk(args, { cwd, env: { ...env, PATH: cdkPath(folder), ...added }, signal: stopping.signal }),
    /** Whether an event is queued or an execution runs. */
    isBusy: async () => (await fetch(`${endpoint}/_tests/busy`)).json(),
    ...functionOutput(outputFile, endpoint),
    logFile: ministack.logFile,
    stop: () => ministack.stop().finally(cleanUp),
  };
  return wanted ? withEngines(emulator, recorder, folder, wanted === true ? {} : wanted) : emulator;
}
