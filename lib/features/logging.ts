import type { Lake } from '../lake/adapters.ts';
import { HeadraceError } from '../support/errors.ts';
import { OnnxModel } from './onnx.ts';
import type { Batch } from './predictor.ts';
import { Models, type ModelVersion } from './registry.ts';
import { type Signature, signatureOf } from './signature.ts';
import type { TrainingRecord } from './training-record.ts';

export interface Submission {
  app: string;
  name: string;
  file: { name: string; bytes: Buffer };
  trainingSet: TrainingRecord;
  /** The one that is the prediction, if it is not the first. */
  output?: string;
  who: string;
}

/** Stores a model as the next version of its name, once it has been seen to fit its training set. */
export async function logModel(lake: Lake, submission: Submission): Promise<ModelVersion> {
  const { app, name, file, trainingSet, who } = submission;
  const model = await OnnxModel.open(file.bytes, file.name);
  const signature = await verified(model, submission)
    .catch((error: unknown) => {
      throw error instanceof HeadraceError ? new HeadraceError(`${file.name} was not logged. ${error.message}`) : error;
    })
    .finally(() => model.close());
  return new Models(lake, app).add(
    { name, loggedAt: new Date().toISOString(), loggedBy: who, signature, trainingSet },
    file.bytes,
  );
}

async function verified(model: OnnxModel, { trainingSet, output }: Submission): Promise<Signature> {
  const signature = signatureOf(model.ports, trainingSet, output);
  // A graph may declare no width, and show it only when it runs. Made-up text could be a category that it rightly refuses.
  if (trainingSet.features.some(({ type }) => type === 'string')) return signature;
  const rows = 2;
  const columns: Batch['columns'] = Object.fromEntries(
    trainingSet.features.map(({ name }) => [name, new Float64Array(rows)]),
  );
  const isDeclared = [...signature.inputs, ...signature.outputs].every(({ shape }) => !shape.slice(1).includes(null));
  if (!isDeclared) await model.predict({ rows, columns }, signature);
  return signature;
}
