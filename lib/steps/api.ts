/* All that a user's step can import from "headrace". Whatever is added here must keep working in every later release. */

export { z } from 'zod';
export { col, expression } from '../sql/build.ts';
export type { Expression, Query } from '../sql/tree.ts';
export { select, sql } from './checked-build.ts';
export { type Dataset, defineStep, type Step, type StepContext } from './step.ts';
