import type { ExportFile } from '../../connectors/file-export.ts';
import { isText } from '../../model/export-formats.ts';
import type { FileTarget } from '../../plan/plan.ts';
import { toPortable, toText } from '../../sql/duckdb/convert.ts';
import { quoteName, quoteText } from '../../sql/duckdb/text.ts';
import { type Shape, tieBreakers } from '../../sql/shape.ts';
import { elementOf, isFloating, type TypedColumn } from '../../sql/types.ts';
import { FORMULA, SIGNED_NUMBER } from '../../support/formulas.ts';
import { latestOfEachKey } from './merge.ts';
import { pack } from './packing.ts';
import type { Workspace } from './workspace.ts';

export type ExportForm = Pick<FileTarget, 'relation' | 'shape' | 'partitionBy' | 'format' | 'compression' | 'csv'>;

export function orderSql(shape: Shape): string {
  return tieBreakers(shape)
    .map((name) => `dataset.${quoteName(name)}`)
    .join(', ');
}

/** Writes a dataset in its order: one file, or one for each partition. */
export async function writeExportFiles(workspace: Workspace, target: ExportForm): Promise<ExportFile[]> {
  const { relation, shape, partitionBy } = target;
  const values = shape.columns.map((column) => `${valueSql(column, target)} AS ${quoteName(column.name)}`).join(', ');
  const copy = async (query: string, partition: (string | null)[]): Promise<ExportFile> => {
    const path = workspace.newPath();
    const { Count } = await workspace.database.row<{ Count: bigint }>(
      `COPY (${query}) TO ${quoteText(path)} (${optionsSql(target)})`,
    );
    if (isText(target.format)) await pack(path, target.compression);
    return { storeAs: (key) => workspace.objects.upload(key, path), rows: Number(Count), partition };
  };
  const from = `${quoteName(relation)} AS dataset`;
  const sorted = orderSql(shape) && ` ORDER BY ${orderSql(shape)}`;
  if (partitionBy.length === 0) return [await copy(`SELECT ${values} FROM ${from}${sorted}`, [])];

  // DuckDB's PARTITION_BY does not keep the order of rows, so each partition is copied from a sorted table.
  const texts = `[${partitionBy.map((name) => `CAST(dataset.${quoteName(name)} AS VARCHAR)`).join(', ')}]`;
  const { table } = await workspace.store(
    `SELECT ${values}, ${texts} AS _partition, dense_rank() OVER (ORDER BY ${texts}) AS _number FROM ${from} ORDER BY _number, ${orderSql(shape)}`,
  );
  const partitions = await workspace.database.rows<{ _number: bigint; _partition: (string | null)[] }>(
    `SELECT DISTINCT _number, _partition FROM ${table} ORDER BY _number`,
  );
  const files: ExportFile[] = [];
  for (const { _number, _partition } of partitions)
    files.push(
      await copy(`SELECT * EXCLUDE (_number, _partition) FROM ${table} WHERE _number = ${_number}`, _partition),
    );
  return files;
}

/** Writes the rows that a merge is to apply: one for each key. */
export async function writeChanges(workspace: Workspace, target: FileTarget): Promise<ExportFile[]> {
  const { table, warnings } = await latestOfEachKey(workspace, target, 'dataset.*');
  const relation = `${target.id} changes`;
  await workspace.database.run(`CREATE OR REPLACE VIEW ${quoteName(relation)} AS FROM ${table}`);
  return (await writeExportFiles(workspace, { ...target, relation })).map((file) => ({ ...file, warnings }));
}

function valueSql({ name, type }: TypedColumn, { format, csv }: ExportForm): string {
  const value = `dataset.${quoteName(name)}`;
  if (format === 'parquet') return value;
  if (format === 'jsonl') {
    // JSON has no NaN or infinity, and DuckDB would write a float with the digits of a double.
    return isFloating(type)
      ? `CASE WHEN isfinite(${value}) THEN CAST(CAST(${value} AS VARCHAR) AS JSON) ELSE to_json(CASE WHEN isnan(${value}) THEN 'NaN' WHEN ${value} > 0 THEN 'Infinity' WHEN ${value} < 0 THEN '-Infinity' END) END`
      : toPortable(value, type);
  }
  if (elementOf(type)) return toText(value, type);
  if (type !== 'string' && type !== 'binary') return toPortable(value, type);
  const text = toPortable(value, type);
  if (!csv.escapeFormulas) return text;
  return `CASE WHEN regexp_matches(${text}, ${quoteText(FORMULA)}) AND NOT regexp_matches(${text}, ${quoteText(SIGNED_NUMBER)}) THEN '''' || ${text} ELSE ${text} END`;
}

function optionsSql({ format, compression: asked, csv }: ExportForm): string {
  if (format === 'parquet') return `FORMAT parquet, COMPRESSION ${asked === 'none' ? 'uncompressed' : asked}`;
  const compression = `COMPRESSION ${asked === 'gzip' ? 'gzip' : 'uncompressed'}`;
  return format === 'jsonl'
    ? `FORMAT json, ${compression}`
    : `FORMAT csv, HEADER ${csv.header}, DELIMITER ${quoteText(csv.delimiter)}, ${compression}`;
}
