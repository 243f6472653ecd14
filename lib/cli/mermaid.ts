import type { Edge, Vertex } from '../plan/edges.ts';
import { oneLine } from './formats.ts';
import { detailsOf } from './graph-text.ts';

/** The defaults of `maxEdges` and `maxTextSize`, which a diagram cannot raise for itself. */
export const MERMAID_LIMITS = { edges: 500, characters: 50_000 };

const BRACKETS: Record<Vertex['kind'], [string, string]> = {
  source: ['[/', '/]'],
  lookup: ['[/', '/]'],
  model: ['{{', '}}'],
  pipeline: ['[', ']'],
  table: ['[(', ')]'],
  export: ['>', ']'],
  database: ['[[', ']]'],
  kafka: ['{{', '}}'],
  display: ['([', '])'],
};

/** Ids are numbers, since a name may be a keyword such as `end`. */
export function asMermaid(edges: Edge[]): string {
  const ids = new Map<string, string>();
  const idOf = (vertex: Vertex): string => {
    const { kind, name, path = name } = vertex;
    const [open, close] = BRACKETS[kind];
    const node = `${open}"${[path, ...detailsOf(vertex)].map(escaped).join('<br>')}"${close}`;
    const id = ids.get(node) ?? `n${ids.size + 1}`;
    ids.set(node, id);
    return id;
  };
  const links = edges.map(
    ({ from, to, type }) =>
      `${idOf(from)} ${type === 'reads' || type === 'writes' ? '-->' : `-.->|${type}|`} ${idOf(to)}`,
  );
  return ['flowchart LR', ...[...ids].map(([node, id]) => id + node), ...links].join('\n  ');
}

/** Even in quotes, Mermaid reads directives, HTML, Markdown and `direction TB`. So all but plain signs become entities. */
function escaped(text: string): string {
  return oneLine(text).replace(
    /[^\p{L}\p{N}._/-]|(?<![a-z\d])_|_(?![a-z\d])/giu,
    (character) => `#${character.codePointAt(0)};`,
  );
}
