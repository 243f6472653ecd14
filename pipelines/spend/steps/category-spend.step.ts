import { col, defineStep, select, sql, z } from 'headrace';
import { columnOf, history, instantOf, newName } from './columns.ts';

/** Adds what has been spent in one category up to each row. A total of all time would tell earlier rows of later ones. */
export default defineStep({
  name: 'categorySpend',
  options: z.strictObject({
    ...history,
    amount: z.string(),
    column: z.string().describe('The column that holds the category'),
    category: z.string(),
    as: newName,
  }),
  build({ per, time, amount, column, category, as }, context) {
    const at = instantOf(time, context);
    const isWanted = sql`${columnOf(column, 'text', context)} = ${category}`;
    const spent = sql`CASE WHEN ${isWanted} THEN ${columnOf(amount, 'a number', context)} ELSE 0 END`;
    const total = sql`sum(${spent}) OVER (PARTITION BY ${col(per)} ORDER BY ${at} RANGE UNBOUNDED PRECEDING)`;
    // A row with no time sorts last, where it would see every other.
    return select(context.input, { derive: { [as]: sql`CASE WHEN ${at} IS NOT NULL THEN ${total} END` } });
  },
});
