import type { Expression, Item, Join, Query, Relation, Select, Star } from '../tree.ts';
import { conjunctsOf } from '../walk.ts';
import { ExpressionPrinter, words } from './print-expression.ts';
import { quoteName } from './text.ts';

const expressions = new ExpressionPrinter(printQuery);

/** DuckDB's SQL for a bound expression. */
export function printExpression(node: Expression): string {
  return expressions.print(node);
}

/** DuckDB's SQL for a bound query. */
export function printQuery(query: Query): string {
  if (query.kind === 'select') return printSelect(query);
  if (query.kind === 'statement') throw new Error('Internal error: an unparsed statement reached the printer');
  return `${nested(query.left)} ${query.operator}${query.all ? ' ALL' : ''} ${nested(query.right)}`;
}

function nested(query: Query): string {
  return `(\n${printQuery(query)}\n)`;
}

function printSelect(select: Select): string {
  const clause = (keyword: string, node?: Expression): string | undefined =>
    node && `${keyword} ${printExpression(node)}`;
  const distinct = select.distinct?.on.length ? `DISTINCT ON (${expressions.list(select.distinct.on)})` : 'DISTINCT';
  return [
    words('SELECT', select.distinct && distinct, select.items.map(printItem).join(', ')),
    select.from && `FROM ${printRelation(select.from)}`,
    clause('WHERE', select.where),
    printGrouping(select),
    clause('HAVING', select.having),
    clause('QUALIFY', select.qualify),
    expressions.orderBy(select.orderBy),
    clause('LIMIT', select.limit),
    clause('OFFSET', select.offset),
  ]
    .filter(Boolean)
    .join('\n');
}

function printItem(item: Item | Star): string {
  if (item.kind === 'star') throw new Error('Internal error: an unbound * reached the printer');
  const { value, name } = item;
  const renamed = name !== undefined && !(value.kind === 'column' && value.name === name);
  return words(printExpression(value), renamed && `AS ${quoteName(name)}`);
}

function printGrouping({ groupBy, groupingSets }: Select): string | undefined {
  if (!Array.isArray(groupBy)) return undefined;
  if (!groupingSets) return groupBy.length ? `GROUP BY ${expressions.list(groupBy)}` : undefined;
  const sets = groupingSets.map((set) => `(${expressions.list(groupBy.filter((_, index) => set.includes(index)))})`);
  return `GROUP BY GROUPING SETS (${sets.join(', ')})`;
}

function printRelation(relation: Relation): string {
  if (relation.kind === 'join') return printJoin(relation);
  const columns = relation.columnNames?.length ? `(${relation.columnNames.map(quoteName).join(', ')})` : '';
  const alias = relation.alias !== undefined && `AS ${quoteName(relation.alias)}${columns}`;
  switch (relation.kind) {
    case 'dataset':
      return words(quoteName(relation.name), alias);
    case 'derived':
      return words(nested(relation.query), alias);
    case 'values':
      return words(`(VALUES ${relation.rows.map((row) => `(${expressions.list(row)})`).join(', ')})`, alias);
    case 'generated':
      return words(printExpression(relation.call), alias);
  }
}

function printJoin({ type, left, right, on, asOf }: Join): string {
  const other = right.kind === 'join' ? `(${printRelation(right)})` : printRelation(right);
  if (!on) return `${printRelation(left)}\nCROSS JOIN ${other}`;
  return `${printRelation(left)}\n${words(asOf && 'ASOF', type.toUpperCase())} JOIN ${other} ON ${printExpression(on)}${asOf ? withoutNulls(on) : ''}`;
}

/** Over many rows, DuckDB's ASOF join gives a null time the latest row of its key. A null key it does leave unmatched. */
function withoutNulls(on: Expression): string {
  const orderings = conjunctsOf(on).flatMap((each) =>
    each.kind === 'operation' && /^[<>]=?$/.test(each.operator) ? [each.args] : [],
  );
  const asKey = (side: Expression): string => `nullif((${printExpression(side)}) IS NULL, true)`;
  return orderings.map((sides) => ` AND ${sides.map(asKey).join(' = ')}`).join('');
}
