import type { z } from 'zod';
import type { FeatureLookup, FeatureTable } from '../model/features.ts';
import type { Query } from '../sql/tree.ts';
import type { Dataset, Step, StepContext } from './step.ts';

/* What built-in steps can do beyond users' own. None of it is exported, so it may change. */

/** The name by which a tally reads its step's result. */
export const RESULT = '#result';

/** Rows that found no features, in one column; or values that a default replaced, in a column for each feature. */
export type Tallied = 'unmatched' | 'replaced';

/** What a step tells the plan of itself. */
export interface StepFacts {
  lookup?: FeatureLookup;
  /** The input whose rows must be computed before it runs. */
  scoresWith?: string;
  /** Why the run fails if the result has no rows. */
  ifEmpty?: string;
}

export interface ModelRequest {
  model: string;
  version?: number;
  trainingSet?: string;
  asOf?: string;
  whenMissing: 'skip' | 'predict' | 'fail';
  probabilities: boolean;
  /** Of the columns that it adds. */
  prefix: string;
}

export interface InnerContext extends StepContext {
  /** If there is none, that is reported and the step ends. */
  featureTable(name: string): Dataset & { features: FeatureTable };
  /** A model's predictions for the input, with one row for each value of the `keys`. */
  predictions(request: ModelRequest): Dataset & { keys: string[] };
  /** Puts the one row of a query on the run's record. */
  tally(of: Tallied, counts: Query): void;
  /** Keeps the rows that the step leaves out. Each is blamed on the first of the columns that is null, or else the last. */
  quarantine(rows: Query, columns: string[], reason: string): void;
  note(facts: StepFacts): void;
}

export interface InnerStep<Options extends z.ZodType = z.ZodType> extends Step<Options> {
  build(options: z.output<Options>, context: InnerContext): Query;
}

export function innerStep<Options extends z.ZodType>(step: InnerStep<Options>): InnerStep<Options> {
  return step;
}
