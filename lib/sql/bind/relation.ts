import { named, sameName, unknown } from '../../support/words.ts';
import { allOf, call, col, operation } from '../build.ts';
import { ARRIVAL_ORDER, type OwnColumn } from '../shape.ts';
import type { Expression, Join, Relation } from '../tree.ts';
import { bindValue } from './expression.ts';
import {
  type BoundQuery,
  type Environment,
  ownSlot,
  type RowFacts,
  type Rows,
  Scope,
  type Slot,
  slot,
} from './scope.ts';

export const UNORDERED: RowFacts = { own: [], order: [], orderIsTotal: false, keepsRows: false };
export const NO_ROWS: Rows = { ...UNORDERED, columns: [], own: [], tables: [] };

/** A query reads something that does not exist, so that none of its names can be judged. */
export class UnknownDataset extends Error {
  constructor(
    readonly dataset: string,
    candidates: string[],
  ) {
    super(unknown('dataset', dataset, candidates));
  }
}

type Table = Exclude<Relation, Join>;

export function bindRelation(relation: Relation, environment: Environment, place = 1): Rows {
  if (relation.kind === 'join') return bindJoin(relation, environment);
  const alias = relation.alias ?? (relation.kind === 'dataset' ? relation.name : `#${place}`);
  const value = (node: Expression): Slot => bindValue(node, new Scope(NO_ROWS, environment.outer), environment);
  switch (relation.kind) {
    case 'dataset':
      return bindDataset({ ...relation, alias }, environment);
    case 'derived':
      return fromQuery(environment.bindQuery(relation.query, environment, 'rows'), { ...relation, alias });
    case 'values': {
      const rows = relation.rows.map((row) => row.map(value));
      const columns = (rows[0] ?? []).map((first, index) =>
        slot(`col${index}`, first.node, { sources: rows.flatMap((row) => row[index] ?? []) }),
      );
      return table({ ...relation, alias, rows: rows.map((row) => row.map(({ node }) => node)) }, columns, UNORDERED);
    }
    case 'generated': {
      const args = relation.call.args.map(value);
      const bound = call(relation.call.name, ...args.map(({ node }) => node));
      const column = slot(bound.name, bound, { sources: args, broken: args.some((arg) => arg.broken) });
      const columnNames = relation.columnNames?.length ? relation.columnNames : [bound.name];
      return table({ ...relation, alias, columnNames, call: bound }, [column], UNORDERED);
    }
  }
}

function bindDataset(relation: Table & { kind: 'dataset'; alias: string }, environment: Environment): Rows {
  const { namedQueries, binding } = environment;
  const lookUp = <T>(entries: ReadonlyMap<string, T>): T | undefined =>
    [...entries].findLast(([name]) => sameName(name, relation.name))?.[1];
  const namedQuery = lookUp(namedQueries);
  if (namedQuery) return fromQuery(namedQuery, relation);
  const dataset = lookUp(binding.datasets);
  if (!dataset) throw new UnknownDataset(relation.name, [...namedQueries.keys(), ...binding.datasets.keys()]);
  const columns = dataset.columns.map(({ name, type, broken, ...traits }) =>
    slot(name, col(name), { type, broken, traits }),
  );
  return table({ ...relation, name: dataset.relation }, columns, { ...dataset, keepsRows: true });
}

function fromQuery(bound: BoundQuery, { alias, columnNames }: { alias: string; columnNames?: string[] }): Rows {
  return table({ kind: 'derived', query: bound.query, alias, columnNames }, bound.columns, bound);
}

function table(relation: Table & { alias: string }, produced: Slot[], facts: RowFacts): Rows {
  const { alias, columnNames } = relation;
  const columns = produced.map((source, index) => {
    const name = columnNames?.[index] ?? source.name;
    return slot(name, col(name, alias), { type: source.type, broken: source.broken, sources: [source] });
  });
  const own = facts.own.filter((name) => !named(columns, name)).map((name) => ownSlot(name, alias));
  const { order, orderIsTotal, keepsRows } = facts;
  return { relation, columns, own, tables: [{ name: alias, columns, own }], order, orderIsTotal, keepsRows };
}

function bindJoin(join: Join, environment: Environment): Rows {
  const left = bindRelation(join.left, environment);
  const right = bindRelation(
    join.right,
    { ...environment, outer: new Scope(left, environment.outer) },
    left.tables.length + 1,
  );
  for (const { name } of right.tables.filter((each) => named(left.tables, each.name))) {
    environment.binding.mistakes.push({
      message: `"${name}" is on both sides of a join. Give one side another name.`,
      near: name,
    });
  }
  const shared = left.columns.filter(({ name }) => named(right.columns, name)).map(({ name }) => name);
  const using = join.using === 'shared' ? shared : (join.using ?? []);
  const both: Rows = {
    ...left,
    columns: [...left.columns, ...right.columns],
    tables: [...left.tables, ...right.tables],
  };
  const on = bindCondition(join, using, { left, right, both }, environment);
  const relation: Join = { ...join, using: undefined, left: relationOf(left), right: relationOf(right), on };
  if (join.type === 'semi' || join.type === 'anti') return { ...left, relation, keepsRows: false };

  const keepsRight = join.type === 'right' || join.type === 'full';
  const isKey = ({ name }: Slot): boolean => using.some((key) => sameName(key, name));
  const either = (column: Slot, others: Slot[]): Slot => {
    const other = keepsRight ? named(others, column.name) : undefined;
    if (!other) return column;
    return slot(column.name, call('coalesce', column.node, other.node), {
      sources: [column, other],
      broken: column.broken || other.broken,
    });
  };
  const own = left.own.length ? left.own.map((column) => either(column, right.own)) : right.own;
  const arrival = (name: OwnColumn): boolean => named(own, name) !== undefined;
  const rowForRow = join.matchesOnce === true && !keepsRight;
  return {
    relation,
    tables: both.tables,
    columns: [
      ...left.columns.map((column) => (isKey(column) ? either(column, right.columns) : column)),
      ...right.columns.filter((column) => !isKey(column)),
    ],
    own,
    order: keepsRight || !left.own.length ? ARRIVAL_ORDER.filter(arrival) : left.order,
    orderIsTotal: left.orderIsTotal && rowForRow,
    keepsRows: left.keepsRows && rowForRow && join.type === 'left',
  };
}

function bindCondition(
  join: Join,
  using: string[],
  { left, right, both }: Record<'left' | 'right' | 'both', Rows>,
  environment: Environment,
): Expression | undefined {
  // Rows that an outer join keeps whether they match or not learn nothing from the other side.
  const learners = { inner: both, full: both, semi: left, left: right, right: left, anti: NO_ROWS }[join.type];
  const learns = (column: Slot): boolean =>
    learners.columns.includes(column) || learners.tables.some(({ columns }) => columns.includes(column));
  const sides = [
    { ...left, name: '#left' },
    { ...right, name: '#right' },
  ];
  const equalities = using.map((name) => operation('=', ...sides.map((side) => col(name, side.name))));
  if (equalities.length)
    return bindValue(allOf(equalities), new Scope({ ...both, tables: sides }), environment, learns).node;
  return join.on && bindValue(join.on, new Scope(both, environment.outer), environment, learns).node;
}

function relationOf({ relation }: Rows): Relation {
  if (!relation) throw new Error('Internal error: a side of a join has no relation');
  return relation;
}
