import { aggregateStep } from './aggregate.ts';
import { deduplicateStep } from './deduplicate.ts';
import { deriveStep } from './derive.ts';
import { featureLookupStep } from './features/lookup.ts';
import { scoreStep } from './features/score.ts';
import { filterStep } from './filter.ts';
import { joinStep } from './join.ts';
import { lookupStep } from './lookup.ts';
import { maskStep } from './mask.ts';
import { mergeStep } from './merge.ts';
import { selectStep } from './select.ts';
import { sortStep } from './sort.ts';
import { sqlStep } from './sql.ts';
import type { Step } from './step.ts';
import { unionStep } from './union.ts';
import { windowStep } from './window.ts';

export const BUILT_IN_STEPS: readonly Step[] = [
  selectStep,
  deriveStep,
  filterStep,
  deduplicateStep,
  sortStep,
  joinStep,
  lookupStep,
  unionStep,
  mergeStep,
  aggregateStep,
  windowStep,
  sqlStep,
  maskStep,
  featureLookupStep,
  scoreStep,
];
