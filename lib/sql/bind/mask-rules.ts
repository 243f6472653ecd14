import { scrambledMistake, type Traits } from '../shape.ts';
import type { Expression } from '../tree.ts';
import { type Binding, type Mistake, traitsOf } from './scope.ts';

/* Comparisons of masked columns that run without an error, and match everything or nothing. */

const EQUALITIES = new Set(['=', '<>', 'IS DISTINCT FROM', 'IS NOT DISTINCT FROM']);

type Compared = Traits & { name: string };

export function maskMistakes(node: Expression, binding: Binding): Mistake[] {
  if (node.kind === 'call')
    return keyMistakes([...(node.distinct ? node.args : []), ...(node.over?.partitionBy ?? [])], binding);
  if (node.kind !== 'operation' || !EQUALITIES.has(node.operator)) return [];
  const [a, b] = columnsAmong(node.args, binding);
  if (!a || !b) return [];
  const scrambled = keyMistakes(node.args, binding);
  if (scrambled.length) return scrambled.slice(0, 1);
  // A plain column that is not sensitive may well hold hashes that were made elsewhere.
  const isKnown = ({ maskOutput, exposures }: Compared): boolean => maskOutput !== undefined || exposures.length > 0;
  if (a.maskOutput === b.maskOutput || !isKnown(a) || !isKnown(b)) return [];
  const described = ({ name, maskOutput }: Compared): string => `"${name}" (${maskOutput ?? 'not masked'})`;
  return [
    { message: `${described(a)} never equals ${described(b)}. Mask both alike, or after this step.`, near: a.name },
  ];
}

/** For values by which rows are told apart. */
export function keyMistakes(keys: Expression[], binding: Binding): Mistake[] {
  return columnsAmong(keys, binding).flatMap((column) => {
    const message = scrambledMistake(column.name, column);
    return message ? { message, near: column.name } : [];
  });
}

function columnsAmong(nodes: Expression[], { referents }: Binding): Compared[] {
  return nodes.flatMap((node) => {
    const column = referents.get(node);
    return column ? { name: column.name, ...traitsOf([{ ...column, equals: [] }]) } : [];
  });
}
