import { col, defineStep, select, sql, z } from 'headrace';
import { columnOf, history, instantOf, newName } from './columns.ts';

const LENGTHS = { day: sql`INTERVAL 1 DAY`, month: sql`INTERVAL 1 MONTH` };

/**
 * Makes one row of each day or month in UTC that has any, with a count and sums. They hold from `known_from`, the day
 * after the period. Make that a feature table's timestamp: the period's own date would show a morning its evening.
 */
export default defineStep({
  name: 'periodTotals',
  options: z.strictObject({
    ...history,
    every: z.enum(['day', 'month']).describe("Also the name of the column for the period's first day"),
    count: newName.describe('The column for the number of rows'),
    sums: z.record(newName, z.string()).default({}).describe('From new names to the columns that they add up'),
  }),
  build({ per, time, every, count, sums }, context) {
    const names = [per, every, 'known_from', count, ...Object.keys(sums)].map((name) => name.toLowerCase());
    const repeated = names.find((name, index) => names.indexOf(name) < index);
    if (repeated) context.report(`Duplicate column "${repeated}": the result has it already. Choose another name.`);

    const start = sql`CAST(date_trunc(${every}, ${instantOf(time, context)}) AS DATE)`;
    const totals = Object.entries(sums).map(([name, of]) => [name, sql`sum(${columnOf(of, 'a number', context)})`]);
    const periods = select(context.input, {
      columns: { [per]: col(per), [every]: start, [count]: sql`count(*)`, ...Object.fromEntries(totals) },
      groupBy: [col(per), start],
    });
    return select(periods, { derive: { known_from: sql`CAST(${col(every)} + ${LENGTHS[every]} AS DATE)` } });
  },
});
