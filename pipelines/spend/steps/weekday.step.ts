import { defineStep, select, sql, z } from 'headrace';
import { history, instantOf } from './columns.ts';

/** Adds `day_of_week` in UTC, from 1 for Sunday to 7 for Saturday, and `is_weekend` as 1 or 0. */
export default defineStep({
  name: 'weekday',
  options: z.strictObject({ time: history.time }),
  build({ time }, context) {
    const day = sql`dayofweek(${instantOf(time, context)}) + 1`;
    return select(context.input, { derive: { day_of_week: day, is_weekend: sql`CAST(${day} IN (1, 7) AS INTEGER)` } });
  },
});
