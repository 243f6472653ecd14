import type { TrainingSet } from '../model/features.ts';
import { isNumeric, isWhole, type TypedColumn } from '../sql/types.ts';
import { HeadraceError } from '../support/errors.ts';
import { counted, listOf, unknown } from '../support/words.ts';

/** An input or output of an ONNX graph. A dimension of any length is null. */
export interface Port {
  name: string;
  /** Such as `float32`. Anything but a tensor is `other`. */
  type: string;
  shape: (number | null)[];
}

export interface Ports {
  inputs: Port[];
  outputs: Port[];
}

/** How a training set's features reach a model, and which of its outputs is what. */
export interface Signature extends Ports {
  inputs: (Port & { features: string[] })[];
  prediction: string;
  probabilities?: string;
}

const FLOATS = ['float32', 'float64'];
const INTEGERS = ['int32', 'int64'];

/** Fails, with the remedy, if the model cannot have been trained on the set. `output` names the prediction. */
export function signatureOf({ inputs, outputs }: Ports, set: TrainingSet, output?: string): Signature {
  const unfit = set.features.filter(({ type }) => !isNumeric(type) && type !== 'boolean' && type !== 'string');
  if (unfit.length)
    refuse(
      `A model takes numbers, booleans and text, and ${set.name} has ${listOf(unfit.map(({ name, type }) => `"${name}" (${type})`))}. Add that to its "exclude", run it, and train again.`,
    );
  const fed = inputs.map((port) => ({ ...port, features: featuresFor(port, inputs, set) }));
  const unused = set.features.filter(({ name }) => !fed.some(({ features }) => features.includes(name)));
  if (unused.length)
    refuse(
      `The model has no input for ${listOf(unused.map(({ name }) => name))}. Train it on all the features of ${set.name}, or exclude these there.`,
    );
  const prediction = predictionIn(outputs, set, output);
  const probabilities = outputs.find(
    (port) => port !== prediction && /prob/i.test(port.name) && FLOATS.includes(port.type),
  );
  return { inputs: fed, outputs, prediction: prediction.name, probabilities: probabilities?.name };
}

/** A model takes all its features as one matrix, or each as an input of its name. */
function featuresFor(port: Port, all: Port[], set: TrainingSet): string[] {
  const [rows, width = 1, ...more] = port.shape;
  if (rows !== null || more.length)
    refuse(
      `The input "${port.name}" has the shape ${shapeInWords(port)}, and must take any number of rows, as [None, ${width ?? 1}] does. Convert the model again.`,
    );
  const own = set.features.filter(({ name }) => name === port.name);
  if (all.length > 1 && own.length === 0)
    refuse(`The model has an input that ${set.name} lacks. ${unknown('feature', port.name, set.features)}`);
  const features = all.length > 1 || (own.length && width === 1) ? own : set.features;
  if (width !== null && width !== features.length)
    refuse(
      `The input "${port.name}" takes ${counted(width, 'feature')}, and ${set.name} has ${features.length}: ${listOf(features.map(({ name }) => name))}. Train on just those, in that order, or add the others to its "exclude".`,
    );
  const misfit = features.find((feature) => !fits(feature, port));
  if (misfit)
    refuse(
      `The input "${port.name}" takes ${port.type}, and "${misfit.name}" is ${misfit.type}. Convert the model with that type, or exclude the column.`,
    );
  return features.map(({ name }) => name);
}

function fits({ type }: TypedColumn, port: Port): boolean {
  if (port.type === 'string' || type === 'string') return port.type === type;
  if (port.type === 'bool') return type === 'boolean';
  return FLOATS.includes(port.type) || (INTEGERS.includes(port.type) && (isWhole(type) || type === 'boolean'));
}

function predictionIn(outputs: Port[], { name, label }: TrainingSet, wanted: string | undefined): Port {
  const port = wanted === undefined ? outputs[0] : outputs.find((each) => each.name === wanted);
  if (!port) return refuse(unknown('output', wanted ?? '', outputs));
  const suitable = !label
    ? [...FLOATS, ...INTEGERS]
    : label.task === 'regression'
      ? FLOATS
      : label.type === 'string'
        ? ['string']
        : INTEGERS;
  const others = outputs.length > 1 ? ', or choose another with --output' : '';
  if (!suitable.includes(port.type))
    refuse(
      `The output "${port.name}" gives ${port.type}, and ${name} needs ${suitable.join(' or ')}${label ? ` for the ${label.task} of "${label.name}"` : ''}. Check the training set's "task"${others}.`,
    );
  if (port.shape.slice(1).some((length) => length !== null && length !== 1))
    refuse(
      `The output "${port.name}" has the shape ${shapeInWords(port)}, and a prediction is one value for each row. Train for one label${others}.`,
    );
  return port;
}

function shapeInWords({ shape }: Port): string {
  return `[${shape.map((length) => length ?? 'None').join(', ')}]`;
}

function refuse(message: string): never {
  throw new HeadraceError(message);
}
