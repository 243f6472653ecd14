import { defineStep, type Expression, expression, select, sql, z } from 'headrace';
import { columnOf, newName } from './columns.ts';

/** A date as a number such as 20260301, in which a year is 10,000 whatever its length. */
const digitsOf = (date: Expression): Expression => sql`year(${date}) * 10000 + month(${date}) * 100 + day(${date})`;

/** Adds the whole years at `:runDate`, or null before the birth. Where a year lacks 29 February, 1 March stands for it. */
export default defineStep({
  name: 'age',
  options: z.strictObject({ born: z.string().describe('A date'), as: newName.default('age') }),
  build({ born, as }, context) {
    const [birth, today] = [columnOf(born, 'a date', context), expression(':runDate')];
    const years = sql`(${digitsOf(today)} - ${digitsOf(birth)}) // 10000`;
    return select(context.input, { derive: { [as]: sql`CASE WHEN ${birth} <= ${today} THEN ${years} END` } });
  },
});
