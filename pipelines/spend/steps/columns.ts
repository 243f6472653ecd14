import { col, type Expression, type StepContext, sql, z } from 'headrace';

/* What these steps share: their options, and columns that are checked before they are used. */

export const newName = z.string().regex(/^[a-z]\w*$/i, {
  error: 'must be a column name: letters, digits and "_", starting with a letter',
});

export const history = {
  per: z.string().describe('The column that says whose row it is'),
  time: z.string().describe('A date or timestamp'),
};

const KINDS = {
  'a number': /^(int|long|float|double|decimal)/,
  'a date': /^date$/,
  'a date or timestamp': /^(date|timestamp)$/,
  text: /^string$/,
};

/** After a mistake it is null, so that `check` reports that mistake alone. */
export function columnOf(name: string, kind: keyof typeof KINDS, context: StepContext): Expression {
  const type = context.column(name)?.type;
  if (type && KINDS[kind].test(type)) return col(name);
  if (type) context.report(`Wrong type: "${name}" is ${type}, and must be ${kind}. Cast it with "select".`, name);
  return kind.startsWith('a date') ? sql`CAST(NULL AS DATE)` : sql`NULL`;
}

export function instantOf(name: string, context: StepContext): Expression {
  return sql`CAST(${columnOf(name, 'a date or timestamp', context)} AS TIMESTAMP)`;
}
