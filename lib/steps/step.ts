import type { z } from 'zod';
import type { Query, Relation } from '../sql/tree.ts';
import type { TypedColumn } from '../sql/types.ts';

/** A dataset as a step sees it. Pass it to `select`. */
export interface Dataset {
  name: string;
  columns: readonly TypedColumn[];
  relation: Relation;
  /** The columns that put its rows in their natural order, with no ties. */
  order: readonly string[];
}

export interface StepContext {
  /** The dataset that the step works on. */
  input: Dataset;
  /** Another dataset of the pipeline. If there is none, that is reported and the step ends. */
  dataset(name: string): Dataset;
  /** A column of the input, or of another dataset. If there is none, that is reported. */
  column(name: string, of?: Dataset): TypedColumn | undefined;
  /** Makes `check` fail, at the line that holds `near`. */
  report(message: string, near?: string): void;
  /** Makes the run fail, before anything is written, if the query has any rows. */
  failIfAny(rows: Query, message: string): void;
}

export interface Step<Options extends z.ZodType = z.ZodType> {
  /** The key that pipelines use. */
  name: string;
  options: Options;
  build(options: z.output<Options>, context: StepContext): Query;
}

/** Defines a step. A module whose name ends in `.step.ts` exports one as its default. */
export function defineStep<Options extends z.ZodType>(step: Step<Options>): Step<Options> {
  return step;
}
