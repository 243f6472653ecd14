import type { Edge, Vertex } from '../plan/edges.ts';
import { groupBy } from '../support/collections.ts';
import { listOf } from '../support/words.ts';
import { oneLine } from './formats.ts';
import type { Terminal } from './terminal.ts';

const VERBS: Record<Edge['type'], string> = {
  reads: 'reads',
  checks: 'checks against',
  writes: 'writes',
  dependsOn: 'depends on',
  after: 'runs after',
  fallback: 'is the fallback of',
};

const ORIGINS = { database: 'database', sftp: 'SFTP server', table: 'table' };

/** What is said of a source beside its name. */
export function detailsOf({ files, origin }: Vertex): string[] {
  return [...(files ? [files] : []), ...(origin ? [`from ${ORIGINS[origin.kind]} ${origin.name}`] : [])];
}

/** A paragraph for each pipeline. A tree would repeat itself below each diamond, and run off the screen in a long chain. */
export function asGraphText(edges: Edge[], terminal: Terminal): string {
  const writers = groupBy(edges, ({ to }) => `${to.kind} ${to.name}`);
  const readers = groupBy(edges, ({ from }) => `${from.kind} ${from.name}`);
  const line = ({ from, to, type }: Edge): string => {
    const isOutput = type === 'writes';
    const vertex = isOutput ? to : from;
    const { kind, name, path = name } = vertex;
    const beyond = kind === 'table' ? (isOutput ? readers : writers).get(`${kind} ${name}`) : undefined;
    const pipelines = [...new Set(beyond?.map((edge) => (isOutput ? edge.to : edge.from).name))];
    const note = pipelines.length
      ? `${isOutput ? 'read' : 'written'} by ${listOf(pipelines)}`
      : detailsOf(vertex).join(', ');
    const subject = kind === 'pipeline' ? name : `${kind} ${path}`;
    const aside = note ? terminal.styled('dim', `  (${oneLine(note)})`) : '';
    return `  ${isOutput ? '→' : '←'} ${VERBS[type]} ${oneLine(subject)}${aside}`;
  };
  const byPipeline = groupBy(edges, ({ from, to, type }) => (type === 'writes' ? from : to).name);
  return [...byPipeline].map(([id, own]) => [terminal.styled('bold', id), ...own.map(line)].join('\n')).join('\n\n');
}
