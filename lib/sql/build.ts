import type {
  Call,
  ColumnReference,
  Expression,
  Fragment,
  Item,
  Literal,
  Operation,
  Query,
  Relation,
  Select,
} from './tree.ts';

export type Value = string | number | bigint | boolean | null;

/** A column by name; `table` says which side of a join. */
export function col(name: string, table?: string): ColumnReference {
  return table === undefined ? { kind: 'column', name } : { kind: 'column', name, table };
}

export function literal(value: Value): Literal {
  if (value === null) return { kind: 'literal', type: 'null', text: 'NULL' };
  if (typeof value === 'number' && !Number.isFinite(value)) throw new RangeError(`${value} is not a SQL number`);
  const type = typeof value === 'string' ? 'string' : typeof value === 'boolean' ? 'boolean' : 'number';
  return { kind: 'literal', type, text: String(value) };
}

/** SQL text with holes, which the binder fills once it is parsed. */
export function sql(parts: TemplateStringsArray, ...values: (Expression | Value)[]): Fragment {
  return {
    kind: 'fragment',
    text: parts.reduce((text, part, index) => `${text} $_${index} ${part}`),
    holes: values.map((value) => (typeof value === 'object' && value !== null ? value : literal(value))),
  };
}

/** An expression that the author of a definition wrote in DuckDB SQL. */
export function expression(text: string): Fragment {
  return { kind: 'fragment', text, holes: [] };
}

export function call(name: string, ...args: Expression[]): Call {
  return { kind: 'call', name, args };
}

export function operation(operator: string, ...args: Expression[]): Operation {
  return { kind: 'operation', operator, args };
}

export function allOf(conditions: Expression[]): Expression {
  return conditions.length > 1 ? operation('AND', ...conditions) : (conditions[0] ?? literal(true));
}

export function item(name: string, value: Expression): Item {
  return { kind: 'item', name, value };
}

export function dataset(name: string, alias?: string): Relation {
  return { kind: 'dataset', name, alias };
}

export function derived(query: Query, alias: string): Relation {
  return { kind: 'derived', query, alias };
}

export interface SelectClauses extends Pick<Select, 'where' | 'having' | 'qualify' | 'orderBy' | 'groupingSets'> {
  /** Columns to add or replace, in order. */
  derive?: Record<string, Expression>;
  /** The output columns; all of them when absent. */
  columns?: Record<string, Expression>;
  groupBy?: Expression[];
}

/** A query over a dataset, or over another query. */
export function select(source: { relation: Relation } | Relation | Query, clauses: SelectClauses = {}): Select {
  const { derive, columns, ...rest } = clauses;
  const items = (record: Record<string, Expression>): Item[] =>
    Object.entries(record).map(([name, value]) => item(name, value));
  return {
    kind: 'select',
    from: relationOf(source),
    derive: derive && items(derive),
    items: columns ? items(columns) : [{ kind: 'star' }],
    ...rest,
  };
}

function relationOf(source: { relation: Relation } | Relation | Query): Relation {
  if ('relation' in source) return source.relation;
  const isQuery = source.kind === 'select' || source.kind === 'set' || source.kind === 'statement';
  return isQuery ? derived(source, 'rows') : source;
}

export function unionAll(left: Query, right: Query): Query {
  return { kind: 'set', operator: 'UNION', all: true, byName: true, left, right };
}
