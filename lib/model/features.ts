import { z } from 'zod';
import type { TypedColumn } from '../sql/types.ts';
import { definitionName, names } from './basics.ts';

/** Among an application's exports. */
export const TRAINING_FOLDER = 'training';

export const TASKS = ['regression', 'classification'] as const;
export type Task = (typeof TASKS)[number];

export const featuresTarget = z.strictObject({
  name: z.string().describe('layer.name'),
  keys: names,
  timestamp: z.string().optional().describe("The column that says from when a row's values hold"),
  defaults: z
    .record(z.string(), z.number())
    .default({})
    .describe("What takes the place of a feature's null, NaN or infinity; 0 when absent"),
  mode: z
    .enum(['merge', 'overwrite'])
    .default('merge')
    .describe('overwrite also removes the rows that the steps no longer give'),
  entity: z.string().optional().describe('The one whose primary key the keys are, when absent'),
  partitionBy: names.optional(),
});
export type FeaturesTargetDefinition = z.output<typeof featuresTarget>;

export const trainingSetTarget = z
  .strictObject({
    name: definitionName,
    label: z
      .string({ error: 'must name a column. "task" says how it is cast' })
      .optional()
      .describe('Absent for a model that learns without one'),
    task: z.enum(TASKS).optional().describe("By the label's type when absent"),
    exclude: names.optional().describe('Columns that are no features, such as the keys'),
  })
  .refine(({ label, task }) => label !== undefined || task === undefined, { error: 'A "task" needs a "label".' });
export type TrainingSetDefinition = z.output<typeof trainingSetTarget>;

/** What makes a table a feature table. Its other columns are the features. */
export interface FeatureTable {
  keys: string[];
  timestamp?: string;
  entity?: string;
  /** Of every numeric feature. */
  defaults: Record<string, number>;
}

/** A `featureLookup` with nothing left to defaults. Models are stored with these. */
export interface FeatureLookup {
  /** Its id. */
  table: string;
  /** From the rows' names to the table's, as are the `features`. */
  keys: Record<string, string>;
  features: Record<string, string>;
  asOf?: string;
  maxAge?: string;
}

export interface TrainingSet {
  name: string;
  label?: TypedColumn & { task: Task };
  /** In the order in which a model takes them. `from` is the name that a lookup gives it, unless the rows must bring it. */
  features: (TypedColumn & { from?: string })[];
  lookups: FeatureLookup[];
  /** The names of the labels' own time, if every lookup goes by just that. Rows that lack it are scored as of the run. */
  present?: string[];
}

/** The columns that tell a feature table's rows apart. */
export function identityOf({ keys, timestamp }: Pick<FeatureTable, 'keys' | 'timestamp'>): string[] {
  return timestamp === undefined ? keys : [...keys, timestamp];
}

export function featuresOf<T extends TypedColumn>(columns: readonly T[], table: FeatureTable): T[] {
  return columns.filter(({ name }) => !identityOf(table).includes(name));
}
