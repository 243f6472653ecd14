import { type DataType, digitsOf } from '../../sql/types.ts';
import { avroName } from './avro.ts';
import type { PartitionSpec } from './metadata.ts';
import { decimalBytes } from './values.ts';

/* The Avro schemas of manifests and manifest lists. Readers go by the field ids, which the specification fixes. */

const required = (id: number, name: string, type: unknown): object => ({ name, type, 'field-id': id });
const optional = (id: number, name: string, type: unknown): object => ({
  name,
  type: ['null', type],
  default: null,
  'field-id': id,
});
const record = (name: string, fields: object[]): object => ({ type: 'record', name, fields });
const list = (elementId: number, items: unknown): object => ({ type: 'array', items, 'element-id': elementId });

function byColumn(id: number, name: string, keyId: number, values: string): object {
  const items = record(`k${keyId}_v${keyId + 1}`, [
    required(keyId, 'key', 'int'),
    required(keyId + 1, 'value', values),
  ]);
  return optional(id, name, { type: 'array', logicalType: 'map', items });
}

export const MANIFEST_LIST_SCHEMA = record('manifest_file', [
  required(500, 'manifest_path', 'string'),
  required(501, 'manifest_length', 'long'),
  required(502, 'partition_spec_id', 'int'),
  required(517, 'content', 'int'),
  required(515, 'sequence_number', 'long'),
  required(516, 'min_sequence_number', 'long'),
  required(503, 'added_snapshot_id', 'long'),
  required(504, 'added_files_count', 'int'),
  required(505, 'existing_files_count', 'int'),
  required(506, 'deleted_files_count', 'int'),
  required(512, 'added_rows_count', 'long'),
  required(513, 'existing_rows_count', 'long'),
  required(514, 'deleted_rows_count', 'long'),
  optional(
    507,
    'partitions',
    list(
      508,
      record('r508', [
        required(509, 'contains_null', 'boolean'),
        optional(518, 'contains_nan', 'boolean'),
        optional(510, 'lower_bound', 'bytes'),
        optional(511, 'upper_bound', 'bytes'),
      ]),
    ),
  ),
]);

export function manifestSchema(spec: PartitionSpec, types: DataType[]): object {
  const partition = spec.fields.map(({ 'field-id': id, name }, index) =>
    optional(id, avroName(name), avroType(types[index] ?? 'string', id)),
  );
  return record('manifest_entry', [
    required(0, 'status', 'int'),
    optional(1, 'snapshot_id', 'long'),
    optional(3, 'sequence_number', 'long'),
    optional(4, 'file_sequence_number', 'long'),
    required(
      2,
      'data_file',
      record('r2', [
        required(134, 'content', 'int'),
        required(100, 'file_path', 'string'),
        required(101, 'file_format', 'string'),
        required(102, 'partition', record('r102', partition)),
        required(103, 'record_count', 'long'),
        required(104, 'file_size_in_bytes', 'long'),
        byColumn(108, 'column_sizes', 117, 'long'),
        byColumn(109, 'value_counts', 119, 'long'),
        byColumn(110, 'null_value_counts', 121, 'long'),
        byColumn(137, 'nan_value_counts', 138, 'long'),
        byColumn(125, 'lower_bounds', 126, 'bytes'),
        byColumn(128, 'upper_bounds', 129, 'bytes'),
        optional(132, 'split_offsets', list(133, 'long')),
        optional(140, 'sort_order_id', 'int'),
      ]),
    ),
  ]);
}

function avroType(type: DataType, fieldId: number): unknown {
  const digits = digitsOf(type);
  if (digits)
    return {
      type: 'fixed',
      name: `decimal_${fieldId}`,
      size: decimalBytes(digits.precision),
      logicalType: 'decimal',
      ...digits,
    };
  if (type === 'date') return { type: 'int', logicalType: 'date' };
  if (type === 'timestamp') return { type: 'long', logicalType: 'timestamp-micros', 'adjust-to-utc': false };
  return type === 'binary' ? 'bytes' : type;
}
