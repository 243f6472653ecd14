import { allOf, literal, operation } from './build.ts';
import type { Expression } from './tree.ts';

/** True where the first values are greater than the second, compared in turn, with null as the least. Never null. */
export function ranksAbove([a, ...restA]: Expression[], [b, ...restB]: Expression[]): Expression {
  if (!a || !b) return literal(false);
  const greater = allOf([operation('IS NOT NULL', a), operation('OR', operation('IS NULL', b), operation('>', a, b))]);
  if (restA.length === 0) return greater;
  return operation('OR', greater, allOf([operation('IS NOT DISTINCT FROM', a, b), ranksAbove(restA, restB)]));
}
