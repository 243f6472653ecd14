import { col, defineStep, type Expression, select, sql, z } from 'headrace';
import { columnOf, history } from './columns.ts';

/**
 * For daily rows. Adds `<column>_average_<n>` over each row and the n - 1 before it, and `<column>_change`, in percent
 * of the day before. That is null after a day with no row, or with 0.
 */
export default defineStep({
  name: 'trend',
  options: z.strictObject({
    per: history.per,
    day: z.string().describe('A date'),
    column: z.string(),
    rows: z.array(z.int().min(2)).default([7, 30]).describe('How many rows each average takes'),
  }),
  build({ per, day, column, rows }, context) {
    const [owner, date, value] = [col(per), columnOf(day, 'a date', context), columnOf(column, 'a number', context)];
    context.failIfAny(
      select(context.input, {
        columns: { [per]: owner, [day]: date },
        groupBy: [owner, date],
        having: sql`count(*) > 1 OR ${date} IS NULL`,
      }),
      `A trend needs a ${day} in every row, and one row for each ${per} and ${day}. Use "periodTotals" first`,
    );
    const averages = rows.map((count) => [
      `${column}_average_${count}`,
      sql`avg(${value}) OVER (PARTITION BY ${owner} ORDER BY ${date} ROWS ${count - 1} PRECEDING)`,
    ]);
    const previous = (of: Expression): Expression => sql`lag(${of}) OVER (PARTITION BY ${owner} ORDER BY ${date})`;
    const before = sql`CASE WHEN ${previous(date)} = ${date} - 1 THEN nullif(${previous(value)}, 0) END`;
    // A day of refunds is negative, and a rise from it is still a rise.
    const change = sql`(${value} - ${before}) / abs(${before}) * 100`;
    return select(context.input, { derive: { ...Object.fromEntries(averages), [`${column}_change`]: change } });
  },
});
