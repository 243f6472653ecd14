import type { ByColumn, ContentFile } from '../../lake/iceberg/manifests.ts';
import type { StoredColumn } from '../../lake/iceberg/schema.ts';
import { type IcebergValue, lowerBound, upperBound } from '../../lake/iceberg/values.ts';
import type { Database } from '../../sql/duckdb/database.ts';
import { quoteName, quoteText, quoteTexts } from '../../sql/duckdb/text.ts';
import { type DataType, digitsOf, isFloating, isTemporal } from '../../sql/types.ts';

type Pairs<T> = { key: string; value: T }[];

/** A row of `COPY … (RETURN_STATS)`. */
export interface CopiedFile {
  filename: string;
  count: bigint;
  file_size_bytes: bigint;
  column_statistics: Pairs<Pairs<string | null>>;
  partition_keys: Pairs<string> | null;
}

type Metrics = Pick<
  ContentFile,
  'column_sizes' | 'value_counts' | 'null_value_counts' | 'nan_value_counts' | 'lower_bounds' | 'upper_bounds'
>;

/**
 * Reads back from the files what DuckDB does not report well. It gives no bounds for an ENUM, which provenance columns
 * are, and overlooks a NaN in all but one row group.
 */
export async function remeasured(
  database: Database,
  files: CopiedFile[],
  columns: StoredColumn[],
): Promise<CopiedFile[]> {
  const doubtful = columns.filter(({ name, type }) => isFloating(type) || (name.startsWith('_') && type === 'string'));
  if (doubtful.length === 0 || files.length === 0) return files;
  const rows = await database.rows<{ _file: string; measures: Pairs<Pairs<string | null>> }>(`
    SELECT _file, MAP {${doubtful.map(measuresSql).join(', ')}} AS measures
    FROM read_parquet(${quoteTexts(files.map(({ filename }) => filename))}, filename = '_file', can_have_nan = true, hive_partitioning = false)
    GROUP BY _file`);
  const found = new Map(rows.map(({ _file, measures }) => [_file, measures]));
  for (const file of files) {
    for (const { key, value: pairs } of file.column_statistics)
      pairs.push(...(found.get(file.filename)?.find((each) => each.key === key)?.value ?? []));
  }
  return files;
}

function measuresSql({ name, type }: StoredColumn): string {
  const column = quoteName(name);
  const bound = (pick: string): string =>
    `CAST(${pick}(${column})${isFloating(type) ? ` FILTER (WHERE NOT isnan(${column}))` : ''} AS VARCHAR)`;
  const nans = isFloating(type) ? `CAST(count(*) FILTER (WHERE isnan(${column})) AS VARCHAR)` : 'NULL';
  return `${quoteText(column)}: MAP {'min': ${bound('min')}, 'max': ${bound('max')}, 'nan_count': ${nans}}`;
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
  const whole = (text?: string | null): bigint | undefined => (text ? BigInt(text) : undefined);
  const bound = (name: string, encode: typeof upperBound): ByColumn<Buffer> =>
    each(({ stats, type }) => {
      const value = valueFromText(stats.get(name), type);
      return value === undefined ? undefined : encode(value, type);
    });
  return {
    column_sizes: each(({ stats }) => whole(stats.get('column_size_bytes'))),
    value_counts: each(() => count),
    null_value_counts: each(({ stats }) => whole(stats.get('null_count'))),
    nan_value_counts: each(({ stats }) => whole(stats.get('nan_count'))),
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
