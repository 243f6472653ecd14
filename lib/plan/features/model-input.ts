import type { Task } from '../../model/features.ts';
import type { Shape } from '../../sql/shape.ts';
import type { ModelRequest } from '../../steps/inner.ts';

/** A model, as the dataset of its predictions: one row for each value that the `keys` have in `relation`. */
export interface ModelInput extends Omit<ModelRequest, 'trainingSet'> {
  kind: 'model';
  name: string;
  shape: Shape;
  relation: string;
  keys: string[];
  task?: Task;
  /** The columns of other inputs that go into a prediction, as the training set is defined now. */
  sources: { input: string; column: string }[];
  /** Whether it looks features up as of the run's time. */
  isDated: boolean;
}

export const PREDICTION = 'prediction';
export const PROBABILITIES = 'probabilities';
export const STAMPS = { model_name: 'string', model_version: 'int', scored_at: 'timestamp' } as const;

export function runsModels({ inputs }: { inputs: { kind: string }[] }): boolean {
  return inputs.some(({ kind }) => kind === 'model');
}
