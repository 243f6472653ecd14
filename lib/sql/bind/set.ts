import { named } from '../../support/words.ts';
import { col, derived, item, literal } from '../build.ts';
import { ARRIVAL_ORDER } from '../shape.ts';
import type { Select, SetOperation } from '../tree.ts';
import { comparable } from '../types.ts';
import { type BoundQuery, type Environment, type Role, type Slot, slot } from './scope.ts';

export function bindSetOperation(set: SetOperation, environment: Environment, role: Role): BoundQuery {
  const { mistakes } = environment.binding;
  const left = environment.bindQuery(set.left, environment, role);
  const right = environment.bindQuery(set.right, environment, role === 'result' && !set.byName ? 'rows' : role);
  if (!set.byName && left.columns.length !== right.columns.length) {
    const counts = `${left.columns.length} and ${right.columns.length}`;
    mistakes.push({
      message: `The sides of ${set.operator} need the same number of columns, not ${counts}.`,
      near: set.operator,
    });
  }
  const pairs: [Slot | undefined, Slot | undefined][] = left.columns.map((column, index) => [
    column,
    set.byName ? named(right.columns, column.name) : right.columns[index],
  ]);
  if (set.byName)
    for (const column of right.columns) if (!named(left.columns, column.name)) pairs.push([undefined, column]);

  const columns = pairs.map(([first, second]) => {
    const name = first?.name ?? second?.name ?? '';
    const clash = first?.type && second?.type && !comparable(first.type, second.type);
    if (clash)
      mistakes.push({
        message: `Wrong type: "${name}" is ${first.type} on one side and ${second.type} on the other. Cast one of them.`,
        near: name,
      });
    const sources = [first, set.operator === 'EXCEPT' ? undefined : second].filter((each) => each !== undefined);
    const type = !first || !second || first.type === second.type ? (first ?? second)?.type : undefined;
    return slot(name, col(name), { type, sources, broken: clash || first?.broken || second?.broken });
  });
  // Own columns would make equal rows differ, so only UNION ALL keeps them.
  const keepsOwn = set.operator === 'UNION' && set.all;
  const carried = (name: string): boolean => keepsOwn && name !== '_order' && !named(columns, name);
  const own = [...new Set([...left.own, ...right.own])].filter(carried);
  const aligned = (side: BoundQuery, which: 0 | 1): Select => ({
    kind: 'select',
    from: derived(side.query, 'side'),
    items: [
      ...columns.map(({ name, broken }, index) => {
        const source = broken ? undefined : pairs[index]?.[which];
        return item(name, source ? col(source.name, 'side') : literal(null));
      }),
      ...own.map((name) => item(name, side.own.includes(name) ? col(name, 'side') : literal(null))),
    ],
  });
  return {
    query: { kind: 'set', operator: set.operator, all: set.all, left: aligned(left, 0), right: aligned(right, 1) },
    columns,
    own,
    order: ARRIVAL_ORDER.filter((name) => own.includes(name)),
    orderIsTotal: false,
    keepsRows: false,
  };
}
