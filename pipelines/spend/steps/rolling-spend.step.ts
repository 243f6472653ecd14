import { col, defineStep, select, sql, z } from 'headrace';
import { columnOf, history, instantOf, newName } from './columns.ts';

const MICROSECONDS_A_DAY = 86_400_000_000;

/** Adds `<as>_total` and `<as>_average` over the days up to each row. Rows of one instant count each other. */
export default defineStep({
  name: 'rollingSpend',
  options: z.strictObject({ ...history, amount: z.string(), days: z.int().min(1).max(36_500), as: newName }),
  build({ per, time, amount, days, as }, context) {
    const [at, value] = [instantOf(time, context), columnOf(amount, 'a number', context)];
    // SQL's frames include both ends, which would make 7 days reach into an eighth.
    const reach = sql`to_microseconds(${days * MICROSECONDS_A_DAY - 1})`;
    const total = sql`sum(${value}) OVER (PARTITION BY ${col(per)} ORDER BY ${at} RANGE ${reach} PRECEDING)`;
    const average = sql`avg(${value}) OVER (PARTITION BY ${col(per)} ORDER BY ${at} RANGE ${reach} PRECEDING)`;
    return select(context.input, {
      derive: {
        [`${as}_total`]: sql`CASE WHEN ${at} IS NOT NULL THEN ${total} END`,
        [`${as}_average`]: sql`CASE WHEN ${at} IS NOT NULL THEN ${average} END`,
      },
    });
  },
});
