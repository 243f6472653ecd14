import { z } from 'zod';
import { columnName } from '../model/basics.ts';
import { typeName } from '../model/source.ts';
import { col, item, select, sql } from '../sql/build.ts';
import { expectation } from '../sql/duckdb/convert.ts';
import { formatMistake } from '../sql/time-format.ts';
import type { Expression } from '../sql/tree.ts';
import { castable, parseType, unknownType, widensTo } from '../sql/types.ts';
import { defineStep, type StepContext } from './step.ts';

const choice = z.strictObject({
  column: z.string(),
  as: columnName.optional(),
  type: typeName.optional(),
  format: z.string().optional().describe('How text spells the date or timestamp'),
});
type Choice = z.output<typeof choice>;

export const selectStep = defineStep({
  name: 'select',
  options: z.strictObject({
    columns: z
      .array(
        z.union([z.string().transform((column): Choice => ({ column })), choice], {
          error: 'must list names, or mappings such as { column: id, as: key, type: long }',
        }),
      )
      .min(1),
  }),
  build: ({ columns }, context) => ({
    ...select(context.input),
    items: columns.map((each) => item(each.as ?? each.column, chosen(each, context))),
  }),
});

function chosen({ column: name, type: spelled, format }: Choice, context: StepContext): Expression {
  const value = col(name);
  const from = spelled === undefined ? undefined : context.column(name)?.type;
  if (spelled === undefined || from === undefined) return value;
  const to = parseType(spelled);
  const mistake = !to
    ? unknownType(spelled)
    : castable(from, to)
      ? formatMistake(format, to)
      : `Wrong type: "${name}" is ${from}, which cannot become ${to}.`;
  if (mistake) context.report(mistake, to ? name : spelled);
  if (mistake || !to) return value;
  const cast: Expression = { kind: 'convert', operand: value, from, to, format };
  if (to !== 'string' && !widensTo(from, to)) {
    const unfit = select(context.input, {
      columns: { [name]: value },
      where: sql`${value} IS NOT NULL AND ${cast} IS NULL`,
    });
    context.failIfAny(
      unfit,
      from === 'string'
        ? `"${name}" has values that are not ${expectation(to, format)}. Filter them out first`
        : `"${name}" has values that are not ${to === 'int' ? 'an' : 'a'} ${to} as they stand. To round or cut them, use CAST in a derive step`,
    );
  }
  return cast;
}
