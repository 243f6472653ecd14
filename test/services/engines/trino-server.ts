// The Trino process: one node on loopback, set to start soon and stay small.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { freePort, spawnTethered, untilReady } from '../tethered.ts';
import { TRINO_HOME, trinoJava } from './install.mjs';
import { ENGINE_JVM } from './jvm-flags.mjs';

const JVM_FLAGS = [
  ...ENGINE_JVM,
  '-Xmx2g',
  '-XX:+ExitOnOutOfMemoryError',
  '-Djdk.attach.allowAttachSelf=true',
  '-XX:+EnableDynamicAgentLoading',
  '--enable-native-access=ALL-UNNAMED',
  '--sun-misc-unsafe-memory-access=allow',
  '-Duser.timezone=UTC',
  '-Dfile.encoding=UTF-8',
];

const settings = (port) => ({
  'node.environment': 'test',
  'node.bind-ip': '127.0.0.1',
  'node.internal-address': '127.0.0.1',
  'http-server.http.port': port,
  'http-server.log.enabled': false,
  'discovery.uri': `http://127.0.0.1:${port}`,
  'web-ui.enabled': false,
  'plugin.dir': join(TRINO_HOME, 'plugin'),
  'catalog.management': 'dynamic',
  'catalog.store': 'memory',
  'query.max-history': 20,
  'query.min-expire-age': '30s',
  'task.concurrency': 1,
  // The limit on open partitions is each writer's, so only with one writer is it the query's.
  'task.min-writer-count': 1,
  'task.max-writer-count': 1,
  'task.scale-writers.enabled': false,
  'scale-writers': false,
});

export async function launchTrino() {
  const folder = mkdtempSync(join(tmpdir(), 'headrace-trino-'));
  const port = await freePort();
  const url = `http://127.0.0.1:${port}`;
  const lines = Object.entries(settings(port)).map(([name, value]) => `${name}=${value}\n`);
  writeFileSync(join(folder, 'config.properties'), lines.join(''));
  const files = [`-Djava.io.tmpdir=${folder}`, `-Duser.home=${folder}`, '-Dconfig=config.properties'];
  const main = ['-cp', join(TRINO_HOME, 'lib/*'), 'io.trino.server.TrinoServer'];
  const env = { PATH: process.env.PATH, HOME: folder, LC_ALL: 'C.UTF-8', AWS_EC2_METADATA_DISABLED: 'true' };
  const command = [trinoJava(), ...JVM_FLAGS, ...files, ...main];
  const server = spawnTethered(command, { cwd: folder, env, logFile: join(folder, 'trino.log') });
  const stop = () => server.stop().finally(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));

  const hasStarted = async (signal) => (await (await fetch(`${url}/v1/info`, { signal })).json()).starting === false;
  await untilReady('Trino', server, hasStarted).catch(async (error) => {
    await stop();
    throw error;
  });
  return { address: url, pid: server.pid, logFile: server.logFile, stop };
}
