import { scrambledMistake, type Traits } from '../shape.ts';
import type { Expression } from '../tree.ts';
import { type Binding, type Mistake, type Slot, traitsOf } from './scope.ts';

/* Comparisons of masked columns that run without an error, and match everything or nothing. */

const EQUALITIES = new Set(['=', '<>', 'IS DISTINCT FROM', 'IS NOT DISTINCT FROM']);

type Compared = Traits & { name: string };

export function maskMistakes(node: Expression, binding: Binding): Mistake[] {
  if (node.kind === 'call')
    return keyMistakes([...(node.distinct ? node.args : []), ...(node.over?.partitionBy ?? [])], binding);
  if (node.kind !== 'operation' || !EQUALITIES.has(node.operator)) return [];
  const [left, right] = node.args.map((arg) => binding.referents.get(arg));
  return equalityMistakes(left, right);
}

export function equalityMistakes(left: Slot | undefined, right: Slot | undefined): Mistake[] {
  if (!left || !right) return [];
  const [a, b] = [compared(left), compared(right)];
  const [scrambled] = [a, b].flatMap(scrambledIn);
  if (scrambled) return [scrambled];
  // A plain column that is not sensitive may well hold hashes that were made elsewhere.
  const isKnown = ({ maskOutput, exposures }: Compared): boolean => maskOutput !== undefined || exposures.length > 0;
  if (a.maskOutput === b.maskOutput || !isKnown(a) || !isKnown(b)) return [];
  const described = ({ name, maskOutput }: Compared): string => `"${name}" (${maskOutput ?? 'not masked'})`;
  return [
    { message: `${described(a)} never equals ${described(b)}. Mask both alike, or after this step.`, near: a.name },
  ];
}

/** For values by which rows are told apart. */
export function keyMistakes(keys: Expression[], { referents }: Binding): Mistake[] {
  return keys
    .flatMap((key) => referents.get(key) ?? [])
    .map(compared)
    .flatMap(scrambledIn);
}

function scrambledIn(column: Compared): Mistake[] {
  const message = scrambledMistake(column.name, column);
  return message ? [{ message, near: column.name }] : [];
}

function compared(column: Slot): Compared {
  return { name: column.name, ...traitsOf([{ ...column, equals: [] }]) };
}
