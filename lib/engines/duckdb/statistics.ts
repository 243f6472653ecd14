import type { ByColumn, ContentFile } from '../../lake/iceberg/manifests.ts';
import type { StoredColumn } from '../../lake/iceberg/schema.ts';
import { type IcebergValue, lowerBound, upperBound } from '../../lake/iceberg/values.ts';
import type { Database } from '../../sql/duckdb/database.ts';
import { quoteName, quoteTexts } from '../../sql/duckdb/text.ts';
import { type DataType, digitsOf, isFloating, isTemporal } from '../../sql/types.ts';

type Pairs<T> = { key: string; value: T }[];

/** A row of `COPY … (RETURN_STATS)`. */
export interface CopiedFile {
  filename: string;
  count: bigint;
  file_size_bytes: bigint;
  column_statistics: Pairs<Pairs<string>>;
  partition_keys: Pairs<string> | null;
}

type Metrics = Pick<
  ContentFile,
  'column_sizes' | 'value_counts' | 'null_value_counts' | 'nan_value_counts' | 'lower_bounds' | 'upper_bounds'
>;

/** DuckDB reports no bounds for an ENUM, which provenance columns are, so theirs are read back from the files. */
export async function withEnumBounds(
  database: Database,
  files: CopiedFile[],
  columns: StoredColumn[],
): Promise<CopiedFile[]> {
  const names = columns
    .filter(({ name, type }) => name.startsWith('_') && type === 'string')
    .map(({ name }) => quoteName(name));
  if (names.length === 0 || files.length === 0) return files;
  const rows = await database.rows<{ _file: string; bounds: (string | null)[][] }>(`
    SELECT _file, [${names.map((name) => `[min(${name}), max(${name})]`).join(', ')}] AS bounds
    FROM read_parquet(${quoteTexts(files.map(({ filename }) => filename))}, filename = '_file', hive_partitioning = false) GROUP BY _file`);
  const found = new Map(rows.map(({ _file, bounds }) => [_file, bounds]));
  for (const file of files) {
    for (const { key, value: pairs } of file.column_statistics) {
      const [min, max] = found.get(file.filename)?.[names.indexOf(key)] ?? [];
      if (min && max) pairs.push({ key: 'min', value: min }, { key: 'max', value: max });
    }
  }
  return files;
}

/** Iceberg's column metrics. Readers skip files by them, so one that is in any doubt is left out. */
export function metricsOf({ column_statistics: statistics, count }: CopiedFile, columns: StoredColumn[]): Metrics {
  const measured = columns.flatMap((column) => {
    const pairs = statistics.find(({ key }) => key === quoteName(column.name))?.value;
    return pairs ? { ...column, stats: new Map(pairs.map(({ key, value }) => [key, value])) } : [];
  });
  type Measured = (typeof measured)[number];
  const each = <T>(measure: (column: Measured) => T | undefined): ByColumn<T> =>
    measured.flatMap((column) => {
      const value = measure(column);
      return value === undefined ? [] : { key: column.id, value };
    });
  const whole = (text?: string): bigint | undefined => (text === undefined ? undefined : BigInt(text));
  const bound = (name: string, encode: typeof upperBound): ByColumn<Buffer> =>
    each(({ stats, type }) => {
      const value = stats.get('has_nan') === 'true' ? undefined : valueFromText(stats.get(name), type);
      return value === undefined ? undefined : encode(value, type);
    });
  return {
    column_sizes: each(({ stats }) => whole(stats.get('column_size_bytes'))),
    value_counts: each(() => count),
    null_value_counts: each(({ stats }) => whole(stats.get('null_count'))),
    nan_value_counts: each(({ stats }) => (stats.get('has_nan') === 'false' ? 0n : undefined)),
    lower_bounds: bound('min', lowerBound),
    upper_bounds: bound('max', upperBound),
  };
}

/** Reads DuckDB's text for a value. Nothing for bytes, lists, and what lies outside the years 1 to 9999. */
export function valueFromText(text: string | null | undefined, type: DataType): IcebergValue | undefined {
  if (text === undefined || text === null) return undefined;
  if (type === 'string') return text;
  if (type === 'boolean') return text === '1' || text === 'true';
  if (isFloating(type)) return /^-?\d/.test(text) ? Number(text) : undefined;
  if (isTemporal(type)) {
    const [, day, clock = '00:00:00', fraction = ''] =
      /^(\d{4}-\d\d-\d\d)(?: (\d\d:\d\d:\d\d)(?:\.(\d+))?)?$/.exec(text) ?? [];
    if (!day) return undefined;
    const milliseconds = BigInt(Date.parse(`${day}T${clock}Z`));
    return type === 'date' ? milliseconds / 86_400_000n : milliseconds * 1000n + BigInt(fraction.padEnd(6, '0'));
  }
  const scale = type === 'int' || type === 'long' ? 0 : digitsOf(type)?.scale;
  const [whole = '', fraction = ''] = text.split('.');
  return scale === undefined ? undefined : BigInt(whole + fraction.padEnd(scale, '0'));
}
