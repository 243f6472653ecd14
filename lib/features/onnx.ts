import type { InferenceSession, Tensor } from 'onnxruntime-web';
import { certain, HeadraceError, messageOf } from '../support/errors.ts';
import { counted } from '../support/words.ts';
import type { Batch, Predictions, Predictor, Usage } from './predictor.ts';
import type { Port, Ports } from './signature.ts';

type Runtime = typeof import('onnxruntime-web');

/** A model in ONNX Runtime's WebAssembly, which needs no native addon and lets a graph reach no file or socket. */
export class OnnxModel {
  private constructor(
    private readonly runtime: Runtime,
    private readonly session: InferenceSession,
  ) {}

  /** `name` is for errors. */
  static async open(bytes: Buffer, name: string): Promise<OnnxModel> {
    const runtime = await import('onnxruntime-web');
    runtime.env.wasm.numThreads = 1;
    // Its log could quote a value, and its errors are thrown as well.
    runtime.env.logLevel = 'fatal';
    try {
      return new OnnxModel(runtime, await runtime.InferenceSession.create(bytes, { logSeverityLevel: 4 }));
    } catch (error) {
      throw new HeadraceError(
        `${name} does not load as an ONNX model. It must be one whole file, of standard operators. ONNX Runtime says: ${reasonIn(error)}`,
      );
    }
  }

  get ports(): Ports {
    return { inputs: this.session.inputMetadata.map(portOf), outputs: this.session.outputMetadata.map(portOf) };
  }

  predictor(usage: Usage): Predictor {
    return { atOnce: 1, predict: (batch) => this.predict(batch, usage), close: () => this.close() };
  }

  async predict(batch: Batch, { inputs, prediction, probabilities }: Usage): Promise<Predictions> {
    const feeds = Object.fromEntries(inputs.map((input) => [input.name, this.tensorFor(input, batch)]));
    const results = await this.session
      .run(feeds, probabilities ? [prediction, probabilities] : [prediction], { logSeverityLevel: 4 })
      .catch((error: unknown) => {
        throw new HeadraceError(`ONNX Runtime says: ${reasonIn(error)}`);
      });
    const { data } = certain(results[prediction], 'the prediction');
    if (data.length !== batch.rows)
      throw new HeadraceError(
        `The output "${prediction}" has ${counted(data.length, 'value')} for ${counted(batch.rows, 'row')}.`,
      );
    const shares = probabilities && results[probabilities]?.data;
    return {
      values: Array.isArray(data) ? data : asDoubles(data),
      probabilities: shares ? asDoubles(shares) : undefined,
    };
  }

  close(): Promise<void> {
    return this.session.release();
  }

  private tensorFor({ type, shape, features }: Usage['inputs'][number], { rows, columns }: Batch): Tensor {
    const { Tensor } = this.runtime;
    const width = features.length;
    const dimensions = shape.length === 1 ? [rows] : [rows, width];
    const interleaved = <Value, List extends { [index: number]: Value }>(
      list: List,
      convert: (value: never) => Value,
    ): List => {
      for (const [place, name] of features.entries()) {
        const column = certain(columns[name], `the feature ${name}`);
        for (let row = 0; row < rows; row++) list[row * width + place] = convert(column[row] as never);
      }
      return list;
    };
    const size = rows * width;
    switch (type) {
      case 'string':
        return new Tensor(type, interleaved(new Array<string>(size), String), dimensions);
      case 'int64':
        return new Tensor(
          type,
          interleaved(new BigInt64Array(size), (value) => BigInt(whole(value, 53))),
          dimensions,
        );
      case 'int32':
        return new Tensor(
          type,
          interleaved(new Int32Array(size), (value) => whole(value, 31)),
          dimensions,
        );
      case 'bool':
        return new Tensor(
          type,
          interleaved(new Uint8Array(size), (value) => whole(value, 1)),
          dimensions,
        );
      case 'float64':
        return new Tensor(type, interleaved(new Float64Array(size), Number), dimensions);
      default:
        return new Tensor('float32', interleaved(new Float32Array(size), Number), dimensions);
    }
  }
}

function portOf(metadata: InferenceSession.ValueMetadata): Port {
  const { name } = metadata;
  if (!metadata.isTensor) return { name, type: 'other', shape: [] };
  const shape = metadata.shape.map((length) =>
    typeof length === 'number' && length > 0 && length < 2 ** 31 ? length : null,
  );
  return { name, type: metadata.type, shape };
}

function whole(value: number, bits: number): number {
  if (Math.abs(value) < 2 ** bits) return value;
  throw new HeadraceError(
    'A feature is missing, or too large for the whole numbers that the model takes. Convert the model with inputs of floats.',
  );
}

function asDoubles(data: Tensor.DataType): Float64Array<ArrayBuffer> {
  return Float64Array.from(data as Iterable<unknown>, Number);
}

function reasonIn(error: unknown): string {
  return (
    messageOf(error)
      .replace(/^.*ERROR_MESSAGE: /s, '')
      .split('\n')[0] ?? ''
  );
}
