// A topic as the online store would read it.
import { join } from 'node:path';
import { collect } from '../../../lib/support/collections.ts';
import { load, TestProject } from '../../support/project.ts';
import { PYTHON } from '../python.mjs';
import { runProgram } from '../servers/programs.ts';

export const peer = (script, args, input) =>
  runProgram([PYTHON, join(import.meta.dirname, '../peer', script), ...args], { input });

/** The messages that it has not given before, as Python's protobuf reads them. */
export function readerOf(broker, topic) {
  const seen = new Map();
  return async () => {
    const counts = new Map();
    const fresh = (await collect(broker.messagesIn(topic))).filter(({ partition }) => {
      counts.set(partition, (counts.get(partition) ?? 0) + 1);
      return counts.get(partition) > (seen.get(partition) ?? 0);
    });
    for (const [partition, count] of counts) seen.set(partition, count);
    if (fresh.length === 0) return [];
    const decoded = await peer('persist.py', [], fresh.map(({ value }) => value.toString('base64')).join('\n'));
    return JSON.parse(decoded).map((message, index) => ({ ...fresh[index], ...message }));
  };
}

/** Rows of scalars, as `key=value,value`, sorted. */
export function rowsIn(messages) {
  const rows = messages.flatMap((message) => message.rows);
  return rows.map(({ keys, values }) => `${keys}=${values.flatMap(Object.values).flat()}`).sort();
}

export const group = (label, type, features, more) => ({ label, type: `DataType${type}`, features, ...more });

/** A project whose secret STORE has the broker. `define` is given what makes a target for a new topic. */
export async function pushing(broker, define, { partitions = 1, settings, env } = {}) {
  const topic = await broker.newTopic(partitions, settings);
  const kafka = (more) => ({ kafka: { secret: 'STORE', topic, entity: 'user', keys: ['id'], ...more } });
  const project = new TestProject(define(kafka), { HEADRACE_SECRET_STORE: broker.plain, ...env });
  const messages = readerOf(broker, topic);
  return { project, topic, kafka, messages, sent: async () => rowsIn(await messages()) };
}

/** Files of `id,n`, whose rows are pushed as they load. */
export function pushingFiles(broker, more, around) {
  const groups = [group('g', 'Int32', ['n'])];
  return pushing(
    broker,
    (kafka) => load('a', { id: 'long', n: 'int' }, { targets: [kafka({ groups, ...more })] }),
    around,
  );
}

export const numbered = (count) => Array.from({ length: count }, (_, id) => [id, id * 3]);
export const csvOf = (rows) => `id,n\n${rows.join('\n')}\n`;
export const sentOf = (rows) => rows.map(([id, n]) => `${id}=${n}`).sort();
