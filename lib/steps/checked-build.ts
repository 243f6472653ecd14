import { z } from 'zod';
import * as build from '../sql/build.ts';
import type { Expression, Fragment, Select } from '../sql/tree.ts';

/* The builders as users' steps get them. Those load with no type check, so a slip must be caught here. */

const isNode = (value: unknown): boolean => typeof value === 'object' && value !== null && 'kind' in value;
const expression = z.custom<Expression>(isNode, { error: 'must be an expression, made with sql`…` or col(…)' });
const namedExpressions = z.record(z.string(), expression, { error: 'must map names to expressions' });
const ordering = z.strictObject(
  { by: expression, descending: z.boolean().optional(), nullsFirst: z.boolean().optional() },
  { error: "must list terms such as { by: col('id'), descending: true }" },
);

const clauseShapes = {
  derive: namedExpressions,
  columns: namedExpressions,
  where: expression,
  groupBy: z.array(expression),
  having: expression,
  qualify: expression,
  orderBy: z.array(ordering),
};
const clausesSchema = z
  .strictObject(clauseShapes, { error: `takes the clauses ${Object.keys(clauseShapes).join(', ')}` })
  .partial();

/** A query over a dataset, or over another query. */
export function select(
  source: Parameters<typeof build.select>[0],
  clauses: z.input<typeof clausesSchema> = {},
): Select {
  if (!isNode(source) && !(source instanceof Object && 'relation' in source))
    throw new TypeError('select starts with a dataset, such as input, or a query.');
  const issues = clausesSchema.safeParse(clauses).error?.issues ?? [];
  const issue = issues.find(({ code }) => code === 'unrecognized_keys') ?? issues[0];
  if (issue) throw new TypeError(`${String(issue.path[0] ?? 'select')} ${issue.message}.`);
  return build.select(source, clauses);
}

/** An expression in DuckDB SQL. What is interpolated stays a value or a node, and never becomes SQL text. */
export function sql(parts: TemplateStringsArray, ...values: (Expression | build.Value)[]): Fragment {
  const isValue = (value: unknown): boolean =>
    value === null || ['string', 'number', 'bigint', 'boolean'].includes(typeof value);
  if (!values.every((value) => isValue(value) || isNode(value)))
    throw new TypeError('sql`…` can interpolate only text, a number, a boolean, null or an expression.');
  const quoted = parts.join('\0').match(/--.*|'[^']*'|"[^"]*"/g) ?? [];
  if (quoted.some((text) => text.includes('\0')))
    throw new TypeError('sql`…` cannot interpolate inside quotes. Join text with ||, and name a column with col(…).');
  return build.sql(parts, ...values);
}
