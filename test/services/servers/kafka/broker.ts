// One KRaft node, with a listener in plain text, one with TLS, and one with TLS and a login.
import { randomBytes } from 'node:crypto';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { freePort, spawnTethered, untilReady } from '../../tethered.ts';
import { makeCertificate } from '../databases.ts';
import { runProgram } from '../programs.ts';
import { CLASS_PATH, ensureKafka } from './install.mjs';
import { topicsAt } from './topics.ts';

/** It is easily found in any output. */
export const PASSWORD = 'Hush-4f1c';
const SECURITY = 'org.apache.kafka.common.security';
/** For a broker that lives for seconds. */
const QUICK_START = ['-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC'];

/** `writer` may do anything, and `guest` nothing. */
function settingsFor(folder, ports) {
  const at = (...names) => names.map((name) => `${name.toUpperCase()}://127.0.0.1:${ports[name]}`).join(',');
  const login = 'listener.name.login';
  return {
    'process.roles': 'broker,controller',
    'node.id': 1,
    'controller.quorum.bootstrap.servers': `127.0.0.1:${ports.controller}`,
    'controller.listener.names': 'CONTROLLER',
    'inter.broker.listener.name': 'PLAIN',
    listeners: at('plain', 'tls', 'login', 'controller'),
    'listener.security.protocol.map': 'PLAIN:PLAINTEXT,TLS:SSL,LOGIN:SASL_SSL,CONTROLLER:PLAINTEXT',
    'log.dirs': join(folder, 'data'),
    'log.cleaner.dedupe.buffer.size': 2 ** 21,
    'log.segment.delete.delay.ms': 0,
    'num.network.threads': 1,
    'num.io.threads': 2,
    // So that a test would see it if a push asked for one.
    'auto.create.topics.enable': true,
    'ssl.keystore.type': 'PEM',
    'ssl.keystore.location': join(folder, 'keystore.pem'),
    'authorizer.class.name': 'org.apache.kafka.metadata.authorizer.StandardAuthorizer',
    'super.users': 'User:ANONYMOUS;User:writer',
    [`${login}.sasl.enabled.mechanisms`]: 'PLAIN,SCRAM-SHA-256,SCRAM-SHA-512,OAUTHBEARER',
    [`${login}.plain.sasl.jaas.config`]: `${SECURITY}.plain.PlainLoginModule required user_writer="${PASSWORD}" user_guest="${PASSWORD}";`,
    [`${login}.scram-sha-256.sasl.jaas.config`]: `${SECURITY}.scram.ScramLoginModule required;`,
    [`${login}.scram-sha-512.sasl.jaas.config`]: `${SECURITY}.scram.ScramLoginModule required;`,
    [`${login}.oauthbearer.sasl.jaas.config`]: `${SECURITY}.oauthbearer.OAuthBearerLoginModule required;`,
    [`${login}.oauthbearer.sasl.server.callback.handler.class`]: 'Broker$TokenKeeper',
  };
}

export async function startKafka({ javaOptions = QUICK_START } = {}) {
  await ensureKafka();
  const folder = mkdtempSync(join(tmpdir(), 'headrace-kafka-'));
  const { caFile, certFile, keyFile } = await makeCertificate({ folder, run: runProgram });
  const [plain, tls, login, controller] = await Promise.all(Array.from({ length: 4 }, freePort));
  const settings = Object.entries(settingsFor(folder, { plain, tls, login, controller }));
  writeFileSync(join(folder, 'keystore.pem'), `${readFileSync(keyFile)}${readFileSync(certFile)}`);
  writeFileSync(join(folder, 'settings'), settings.map((pair) => pair.join('=')).join('\n'));
  const command = [
    ...['java', '-Xmx384m', ...javaOptions, '-Dorg.slf4j.simpleLogger.defaultLogLevel=warn', '-cp', CLASS_PATH],
    ...['Broker', 'settings', 'format', '--config', 'settings', '--standalone', '--ignore-formatted'],
    `--cluster-id=${randomBytes(16).toString('base64url')}`,
    ...[256, 512].map((bits) => `--add-scram=SCRAM-SHA-${bits}=[name=writer,password=${PASSWORD}]`),
  ];
  const topics = topicsAt(plain);
  let server = null;
  async function start() {
    server = spawnTethered(command, { cwd: folder, env: process.env, logFile: join(folder, 'server.log') });
    await untilReady('Kafka', server, topics.isServing);
  }
  await start();

  return {
    ...topics,
    ...Object.fromEntries(Object.entries({ plain, tls, login }).map(([name, port]) => [name, `127.0.0.1:${port}`])),
    ca: readFileSync(caFile, 'utf8'),
    /** Those of the logins by OAUTHBEARER so far. */
    tokens: () => readFileSync(join(folder, 'tokens'), 'utf8').trim().split('\n'),
    signal: (name) => process.kill(server.pid, name),
    /** With the data that it had. */
    restart: () => server.stop().then(start),
    async stop() {
      await server.stop();
      rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
    },
  };
}
