// The ministack process, and the Node that it runs Lambda functions with.
import { mkdirSync, symlinkSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { NODE_FLAGS, writeNode } from '../../support/node-flags.ts';
import { PYTHON } from '../python.mjs';
import { spawnTethered, untilReady } from '../tethered.ts';

const START_TIMEOUT_MS = 60_000;

function lambdaRuntimeEnv(folder) {
  const runtime = join(folder, 'runtime');
  mkdirSync(runtime);
  // Lambda's runtime holds the SDK, which CDK's custom resources rely on.
  symlinkSync(join(import.meta.dirname, '../../../node_modules/@aws-sdk'), join(runtime, '@aws-sdk'));
  writeNode(runtime, [...NODE_FLAGS, '--require', join(import.meta.dirname, 'preload.cjs')]);
  return { PATH: `${runtime}${delimiter}${process.env.PATH}`, NODE_PATH: runtime };
}

export async function startMinistack(folder, port, env) {
  const settings = {
    ...lambdaRuntimeEnv(folder),
    GATEWAY_PORT: `${port}`,
    BIND_HOST: '127.0.0.1',
    IOT_MTLS_ENABLED: '0',
    SFTP_ENABLED: '0',
    LAMBDA_EXECUTOR: 'local',
    // Where it finds Docker, it removes the containers of other ministacks.
    DOCKER_HOST: `unix://${join(folder, 'no-docker')}`,
    STATE_DIR: join(folder, 'state'),
    S3_DATA_DIR: join(folder, 's3'),
  };
  const options = { cwd: folder, env: { ...env, ...settings }, logFile: join(folder, 'ministack.log') };
  const server = spawnTethered([PYTHON, join(import.meta.dirname, '../peer/guarded_ministack.py')], options);
  const isHealthy = async (signal) => (await fetch(`http://127.0.0.1:${port}/_ministack/health`, { signal })).ok;
  await untilReady(`ministack under ${PYTHON}`, server, isHealthy, START_TIMEOUT_MS);
  return server;
}
