import type { Expression, Query, Relation } from '../sql/tree.ts';
import { datasetsRead } from '../sql/walk.ts';

/** Whether each row of a bound query is owed to rows of the `relations`, and none is merely passed on from another input. */
export function rowsFollow(query: Query, relations: ReadonlySet<string>): boolean {
  if (query.kind === 'statement') return false;
  const read = datasetsRead(query);
  if (read.length > 0 && read.every((name) => relations.has(name))) return true;
  if (query.kind === 'select')
    return chooses(query.where, relations) || (query.from !== undefined && relationFollows(query.from, relations));
  const sides = [query.left, query.right];
  const follows = (side: Query): boolean => rowsFollow(side, relations);
  if (query.operator === 'EXCEPT') return follows(query.left);
  if (query.operator === 'INTERSECT') return sides.some(follows);
  // A side that reads no dataset, such as a trailer row, belongs to the run that writes it.
  return sides.some(follows) && sides.every((side) => follows(side) || datasetsRead(side).length === 0);
}

/** Whether a condition keeps only rows that match one of the relations', as `IN` and `EXISTS` do. */
function chooses(condition: Expression | undefined, relations: ReadonlySet<string>): boolean {
  if (condition?.kind === 'operation')
    return condition.operator === 'AND' && condition.args.some((each) => chooses(each, relations));
  return condition?.kind === 'subquery' && condition.test !== 'value' && rowsFollow(condition.query, relations);
}

function relationFollows(relation: Relation, relations: ReadonlySet<string>): boolean {
  if (relation.kind === 'dataset') return relations.has(relation.name);
  if (relation.kind === 'derived') return rowsFollow(relation.query, relations);
  if (relation.kind !== 'join') return false;
  const [left, right] = [relationFollows(relation.left, relations), relationFollows(relation.right, relations)];
  return { inner: left || right, semi: left || right, left, anti: left, right, full: left && right }[relation.type];
}
