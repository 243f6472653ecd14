import { z } from 'zod';
import { DEFAULT_MASK_SECRET, names, secretName } from '../model/basics.ts';
import { col, select } from '../sql/build.ts';
import { type Expression, MASK_STRATEGIES } from '../sql/tree.ts';
import { defineStep } from './step.ts';

export const maskStep = defineStep({
  name: 'mask',
  options: z.strictObject({
    columns: names,
    strategy: z.enum(MASK_STRATEGIES),
    secret: secretName.default(DEFAULT_MASK_SECRET),
  }),
  build({ columns, strategy, secret }, context) {
    const derive: Record<string, Expression> = {};
    for (const { name, type } of columns.flatMap((each) => context.column(each) ?? [])) {
      derive[name] = { kind: 'mask', operand: col(name), from: type, strategy, secret };
    }
    return select(context.input, { derive });
  },
});
