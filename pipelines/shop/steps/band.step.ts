import { col, defineStep, select, sql, z } from 'headrace';

/** Names the band in which a number falls: the first whose limit it is under. */
export default defineStep({
  name: 'band',
  options: z.strictObject({
    column: z.string(),
    as: z.string(),
    limits: z.record(z.string(), z.number()),
    above: z.string(),
  }),
  build({ column, as, limits, above }, { input }) {
    const value = col(column);
    const band = Object.entries(limits).reduceRight(
      (otherwise, [name, limit]) => sql`CASE WHEN ${value} < ${limit} THEN ${name} ELSE ${otherwise} END`,
      sql`CASE WHEN ${value} IS NOT NULL THEN ${above} END`,
    );
    return select(input, { derive: { [as]: band } });
  },
});
