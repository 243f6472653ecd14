// Small ONNX models, written out by hand so that these tests need no Python. The field numbers are those of onnx.proto.

const TYPES = { float: 1, int64: 7, string: 8, double: 11 };

const varint = (value) => (value < 128 ? [value] : [(value % 128) + 128, ...varint(Math.floor(value / 128))]);
const number = (field, value) => Buffer.from([...varint(field * 8), ...varint(value)]);

function bytes(field, ...parts) {
  const body = Buffer.concat(parts.map((part) => Buffer.from(part)));
  return Buffer.concat([Buffer.from([...varint(field * 8 + 2), ...varint(body.length)]), body]);
}

/** A null in `shape` is any length. */
function port(field, [name, type, shape]) {
  const dimensions = shape.map((length) => bytes(1, ...(length === null ? [] : [number(1, length)])));
  return bytes(field, bytes(1, name), bytes(2, bytes(1, number(1, TYPES[type]), bytes(2, ...dimensions))));
}

function node(operator, inputs, output, settings = {}) {
  const attributes = Object.entries(settings).map(([name, value]) =>
    bytes(5, bytes(1, name), number(3, value), number(20, 2)),
  );
  return bytes(1, ...inputs.map((name) => bytes(1, name)), bytes(2, output), bytes(4, operator), ...attributes);
}

function matrix(name, rows) {
  const data = new Uint8Array(new Float32Array(rows.flat()).buffer);
  return bytes(
    5,
    number(1, rows.length),
    number(1, rows[0].length),
    number(2, TYPES.float),
    bytes(8, name),
    bytes(9, data),
  );
}

function model(inputs, outputs, ...parts) {
  const graph = bytes(
    7,
    bytes(2, 'test'),
    ...parts,
    ...inputs.map((each) => port(11, each)),
    ...outputs.map((each) => port(12, each)),
  );
  return Buffer.concat([number(1, 8), bytes(8, number(2, 17)), graph]);
}

/** The sum of the features, each times its weight. */
export function weighted(weights, shape = [null, weights.length]) {
  const column = weights.map((weight) => [weight]);
  return model(
    [['X', 'float', shape]],
    [['y', 'float', [shape[0], 1]]],
    matrix('W', column),
    node('MatMul', ['X', 'W'], 'y'),
  );
}

/** The class is the place of the largest feature. */
export function largestOf(width) {
  const outputs = [
    ['label', 'int64', [null]],
    ['probabilities', 'float', [null, width]],
  ];
  const nodes = [node('ArgMax', ['X'], 'label', { axis: 1, keepdims: 0 }), node('Softmax', ['X'], 'probabilities')];
  return model([['X', 'float', [null, width]]], outputs, ...nodes);
}

/** Gives back the first of its named inputs. */
export function echo(types) {
  const inputs = Object.entries(types).map(([name, type]) => [name, type, [null, 1]]);
  return model(inputs, [['y', inputs[0][1], [null, 1]]], node('Identity', [inputs[0][0]], 'y'));
}
