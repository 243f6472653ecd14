// A Kafka broker's jars, which Maven fetches, and the class that starts it. Run as a script, it only installs.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { install } from '../../engines/install.mjs';

const [POM, SOURCE] = ['pom.xml', 'Broker.java'].map((name) => join(import.meta.dirname, name));
const MAVEN_COPY = 'org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies';
/** Of all the jars end to end, in the order of their names. */
const JARS_SHA256 = '311ab366a3f5e5ec6e58b0ba806c10fa6f68fb76935fdeac32de103f7cbef008';

const digestOf = (paths) =>
  paths.reduce((hash, path) => hash.update(readFileSync(path)), createHash('sha256')).digest('hex');

const HOME = join(import.meta.dirname, '../../../../.cache', `kafka-${digestOf([POM, SOURCE]).slice(0, 8)}`);
export const CLASS_PATH = `${HOME}:${HOME}/*`;

function run(command, ...args) {
  try {
    execFileSync(command, args, { stdio: ['ignore', 2, 2] });
  } catch (cause) {
    throw new Error(`Could not install Kafka. It needs Maven and a JDK of version 17 or later; ${command} failed.`, {
      cause,
    });
  }
}

export function ensureKafka() {
  return install(HOME, (folder) => {
    const made = join(folder, 'kafka');
    run('mvn', '--batch-mode', '--quiet', '--file', POM, MAVEN_COPY, `-DoutputDirectory=${made}`);
    const found = digestOf(
      readdirSync(made)
        .sort()
        .map((name) => join(made, name)),
    );
    if (found !== JARS_SHA256) throw new Error(`Kafka's jars have SHA-256 ${found}, not ${JARS_SHA256}.`);
    run('javac', '-proc:none', '-cp', `${made}/*`, '-d', made, SOURCE);
    return made;
  });
}

if (process.argv[1] === import.meta.filename) await ensureKafka();
