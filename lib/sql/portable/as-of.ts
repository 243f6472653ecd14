import { certain } from '../../support/errors.ts';
import { allOf, call, col, derived, item, literal, operation } from '../build.ts';
import type { Expression, Join, Query, Relation, Select } from '../tree.ts';
import { conjunctsOf } from '../walk.ts';

const [TIMES, MATCHES] = ['#times', '#matches'];

/**
 * A left ASOF join as two plain ones, for a right side that has each key and time once. Its condition is `left = right` for
 * each key, and then `left >= right`. A join on a range would compare all of a key's rows with each other. This sorts the
 * times of both sides together, so that a running maximum tells each left time its match.
 */
export function asPlainJoins({ left, right, on }: Join): Join {
  const pairs = conjunctsOf(on).map((each) => (each.kind === 'operation' ? each.args : []));
  const sideOf = (index: number): Expression[] => pairs.map((pair) => certain(pair[index], 'a side of a comparison'));
  const [ours, theirs] = [sideOf(0), sideOf(1)];
  const names = pairs.map((_, index) => `key${index}`);
  const equal = (values: Expression[], others: Expression[]): Expression =>
    allOf(values.map((value, index) => operation('=', value, certain(others[index], 'a key'))));
  const timesOf = (from: Relation, values: Expression[], seen: Expression): Select => ({
    kind: 'select',
    from,
    items: [...values.map((value, index) => item(`key${index}`, value)), item('seen', seen)],
  });
  const times: Query = {
    ...{ kind: 'set', operator: 'UNION', all: true },
    left: timesOf(right, theirs, certain(theirs.at(-1), 'a time')),
    right: timesOf(left, ours, literal(null)),
  };
  const columns = names.map((name) => col(name, TIMES));
  const over = { partitionBy: columns.slice(0, -1), orderBy: columns.slice(-1).map((by) => ({ by })) };
  const matches: Select = {
    ...timesOf(derived(times, TIMES), columns, { ...call('max', col('seen', TIMES)), over }),
    distinct: { on: [] },
  };
  const matched = names.map((name) => col(name, MATCHES));
  return {
    kind: 'join',
    type: 'left',
    left: { kind: 'join', type: 'left', left, right: derived(matches, MATCHES), on: equal(ours, matched) },
    right,
    on: equal([...ours.slice(0, -1), col('seen', MATCHES)], theirs),
  };
}
