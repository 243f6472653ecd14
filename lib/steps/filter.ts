import { sqlText } from '../model/basics.ts';
import { expression, select } from '../sql/build.ts';
import { defineStep } from './step.ts';

export const filterStep = defineStep({
  name: 'filter',
  options: sqlText,
  build: (condition, { input }) => select(input, { where: expression(condition) }),
});
