import { type DataType, digitsOf, isFloating } from '../../sql/types.ts';

/** A value as Iceberg compares it. Dates are days since 1970, timestamps microseconds, and decimals unscaled. */
export type IcebergValue = bigint | number | string | boolean | Buffer;

const BOUND_CHARACTERS = 16;

export function isIntegral(type: DataType): boolean {
  return ['int', 'long', 'date', 'timestamp'].includes(type) || digitsOf(type) !== undefined;
}

/** The specification's binary form of a single value. */
export function encodeValue(value: IcebergValue, type: DataType): Buffer {
  if (typeof value === 'string' || Buffer.isBuffer(value)) return Buffer.from(value);
  if (typeof value === 'boolean') return Buffer.of(Number(value));
  if (typeof value === 'number') return Buffer.from((type === 'float' ? Float32Array : Float64Array).of(value).buffer);
  if (digitsOf(type)) return twosComplement(value);
  return twosComplement(value, type === 'int' || type === 'date' ? 4 : 8).reverse();
}

/** Goes by the bytes' length, since a bound written before a column was widened keeps its narrow form. */
export function decodeIntegral(bytes: Buffer, type: DataType): bigint {
  const bigEndian = digitsOf(type) ? bytes : Buffer.from(bytes).reverse();
  return BigInt.asIntN(bytes.length * 8, BigInt(`0x${bigEndian.toString('hex')}`));
}

/** Big-endian, in `size` bytes or else the fewest. */
export function twosComplement(
  value: bigint,
  size = Math.floor((value < 0n ? ~value : value).toString(2).length / 8) + 1,
): Buffer {
  return Buffer.from(
    BigInt.asUintN(size * 8, value)
      .toString(16)
      .padStart(size * 2, '0'),
    'hex',
  );
}

export function decimalBytes(precision: number): number {
  return twosComplement(10n ** BigInt(precision) - 1n).length;
}

export function compareValues(a: IcebergValue, b: IcebergValue): number {
  if (typeof a === 'string' || Buffer.isBuffer(a))
    return Buffer.compare(Buffer.from(a), Buffer.from(b as string | Buffer));
  return a < b ? -1 : Number(a > b);
}

export function lowerBound(value: IcebergValue, type: DataType): Buffer {
  if (typeof value === 'string') return Buffer.from([...value].slice(0, BOUND_CHARACTERS).join(''));
  // Iceberg puts -0 before +0, and engines' statistics do not tell them apart.
  return encodeValue(isFloating(type) && value === 0 ? -0 : value, type);
}

/** Nothing for a long text that no shorter one lies above. */
export function upperBound(value: IcebergValue, type: DataType): Buffer | undefined {
  if (typeof value !== 'string') return encodeValue(isFloating(type) && value === 0 ? 0 : value, type);
  const points = [...value].map((character) => character.codePointAt(0) ?? 0);
  if (points.length <= BOUND_CHARACTERS) return Buffer.from(value);
  const last = points.slice(0, BOUND_CHARACTERS).findLastIndex((point) => point < 0x10ffff);
  const point = points[last];
  if (point === undefined) return undefined;
  return Buffer.from(String.fromCodePoint(...points.slice(0, last), point === 0xd7ff ? 0xe000 : point + 1));
}
