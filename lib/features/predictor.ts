import type { Signature } from './signature.ts';

type Values = Float64Array<ArrayBuffer> | string[];

/** Rows of features, by column. A missing number is NaN, and missing text is empty. */
export interface Batch {
  rows: number;
  columns: Record<string, Values>;
}

export interface Predictions {
  values: Values;
  /** Each row's, one row after another. */
  probabilities?: Float64Array<ArrayBuffer>;
}

/** What is asked of a model: `probabilities` is set only if they are wanted. */
export type Usage = Pick<Signature, 'inputs' | 'prediction' | 'probabilities'>;

/** Runs one model, in this process or in others. */
export interface Predictor {
  /** How many batches it can work on together. */
  atOnce: number;
  predict(batch: Batch): Promise<Predictions>;
  close(): Promise<void>;
}

export function halvesOf({ rows, columns }: Batch): [Batch, Batch] {
  const part = (start: number, end: number): Batch => ({
    rows: end - start,
    columns: Object.fromEntries(Object.entries(columns).map(([name, values]) => [name, values.slice(start, end)])),
  });
  const middle = Math.ceil(rows / 2);
  return [part(0, middle), part(middle, rows)];
}

export function joined(first: Predictions, second: Predictions): Predictions {
  const values = [...first.values, ...second.values];
  return {
    values: Array.isArray(first.values) ? values.map(String) : Float64Array.from(values, Number),
    probabilities: first.probabilities && Float64Array.from([...first.probabilities, ...(second.probabilities ?? [])]),
  };
}
