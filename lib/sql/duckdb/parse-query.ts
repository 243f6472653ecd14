import { HeadraceError } from '../../support/errors.ts';
import { col, derived, item } from '../build.ts';
import { GENERATORS } from '../functions.ts';
import { type Item, JOIN_TYPES, type Query, type Relation, type Select, type Star } from '../tree.ts';
import type { AstExpression, AstJoin, AstModifier, AstQuery, AstRelation, AstSelect, AstSetOperation } from './ast.ts';
import { ExpressionReader, unsupported } from './parse-expression.ts';

const expressions = new ExpressionReader(readQuery);

/** Turns DuckDB's syntax tree of a query into ours. */
export function readQuery(node: AstQuery): Query {
  if (node.type !== 'SELECT_NODE' && node.type !== 'SET_OPERATION_NODE') return unsupported('WITH RECURSIVE');
  const body = node.type === 'SELECT_NODE' ? readSelect(node) : readSetOperation(node);
  if (node.modifiers.length === 0 && node.cte_map.map.length === 0) return body;
  const select: Select =
    body.kind === 'select' ? body : { kind: 'select', from: derived(body, 'rows'), items: [{ kind: 'star' }] };
  select.with = node.cte_map.map.map(({ key, value }) => ({
    name: key,
    query: readQuery(value.query.node),
    columnNames: value.aliases,
  }));
  return Object.assign(select, ...node.modifiers.map((modifier) => readModifier(modifier, select)));
}

function readModifier(modifier: AstModifier, select: Select): Partial<Select> {
  switch (modifier.type) {
    case 'DISTINCT_MODIFIER':
      return { distinct: { on: expressions.all(modifier.distinct_on_targets) } };
    case 'LIMIT_MODIFIER':
      return { limit: expressions.optional(modifier.limit), offset: expressions.optional(modifier.offset) };
    case 'ORDER_MODIFIER': {
      const [first] = modifier.orders;
      if (first?.expression.class !== 'STAR') return { orderBy: expressions.orderings(modifier.orders) };
      if (select.items.some((each) => each.kind === 'star')) unsupported('ORDER BY ALL after * or a set operation');
      const direction = { descending: first.type === 'DESCENDING', nullsFirst: first.null_order.endsWith('FIRST') };
      return {
        orderBy: select.items.map((_, index) => ({ by: { kind: 'position', index: index + 1 }, ...direction })),
      };
    }
    default:
      return unsupported('LIMIT with a percentage');
  }
}

function readSetOperation(node: AstSetOperation): Query {
  const byName = node.setop_type === 'UNION_BY_NAME';
  const operator = node.setop_type === 'UNION_BY_NAME' ? 'UNION' : node.setop_type;
  return {
    kind: 'set',
    operator,
    all: node.setop_all,
    byName,
    left: readQuery(node.left),
    right: readQuery(node.right),
  };
}

function readSelect(node: AstSelect): Select {
  if (node.sample) unsupported('Sampling');
  const groups = expressions.all(node.group_expressions);
  const isPlain = node.group_sets.length === (groups.length ? 1 : 0);
  return {
    kind: 'select',
    from: node.from_table.type === 'EMPTY' ? undefined : readRelation(node.from_table),
    items: node.select_list.map(readItem),
    where: expressions.optional(node.where_clause),
    groupBy: node.aggregate_handling === 'FORCE_AGGREGATES' ? 'all' : node.group_sets.length ? groups : undefined,
    groupingSets: isPlain ? undefined : node.group_sets,
    having: expressions.optional(node.having),
    qualify: expressions.optional(node.qualify),
  };
}

function readItem(node: AstExpression): Item | Star {
  if (node.class !== 'STAR') return { kind: 'item', value: expressions.read(node), name: node.alias || undefined };
  if (node.columns || node.expr || node.rename_list.length) unsupported('COLUMNS(…) or * RENAME');
  return {
    kind: 'star',
    table: node.relation_name || undefined,
    exclude: [
      ...node.exclude_list.map((name) => col(name)),
      ...node.qualified_exclude_list.map(({ column, table }) => col(column, table)),
    ],
    replace: node.replace_list.map(({ key, value }) => item(key, expressions.read(value))),
  };
}

function readRelation(node: AstRelation): Relation {
  if (node.sample) unsupported('Sampling');
  const naming = { alias: node.alias || undefined, columnNames: node.column_name_alias };
  switch (node.type) {
    case 'BASE_TABLE': {
      if (node.at_clause) unsupported('AT (…)');
      const name = [node.catalog_name, node.schema_name, node.table_name].filter(Boolean).join('.');
      return { kind: 'dataset', name, ...naming };
    }
    case 'SUBQUERY':
      return { kind: 'derived', query: readQuery(node.subquery.node), ...naming };
    case 'EXPRESSION_LIST':
      return { kind: 'values', rows: node.values.map((row) => expressions.all(row)), ...naming };
    case 'TABLE_FUNCTION': {
      const name = node.function.class === 'FUNCTION' ? node.function.function_name.toLowerCase() : 'This function';
      const call = GENERATORS.has(name) ? expressions.read(node.function) : undefined;
      if (call?.kind !== 'call') {
        throw new HeadraceError(
          `${name} is not allowed: SQL in a pipeline reads only its named datasets, and no file or network. Declare an input instead.`,
        );
      }
      if (node.with_ordinality === 'WITH_ORDINALITY') unsupported('WITH ORDINALITY');
      return { kind: 'generated', call, ...naming };
    }
    case 'JOIN':
      return readJoin(node);
    default:
      return unsupported(node.type);
  }
}

function readJoin(node: AstJoin): Relation {
  if (node.ref_type === 'POSITIONAL') unsupported('POSITIONAL JOIN');
  const spelled = node.join_type === 'OUTER' ? 'full' : node.join_type.toLowerCase();
  return {
    kind: 'join',
    type: JOIN_TYPES.find((type) => type === spelled) ?? unsupported(`${node.join_type} JOIN`),
    left: readRelation(node.left),
    right: readRelation(node.right),
    on: expressions.optional(node.condition),
    using: node.ref_type === 'NATURAL' ? 'shared' : node.using_columns,
    asOf: node.ref_type === 'ASOF',
  };
}
