import { z } from 'zod';
import { defineStep } from './step.ts';

export const sqlStep = defineStep({
  name: 'sql',
  options: z.string().min(1).describe("One SELECT over the pipeline's datasets"),
  build: (text) => ({ kind: 'statement', text }),
});
