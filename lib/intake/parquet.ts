import { type Database, type DescribedColumn, SqlError } from '../sql/duckdb/database.ts';
import { quoteName, quoteText, typeFromSql, typeSql } from '../sql/duckdb/text.ts';
import { BadFileError } from '../support/errors.ts';
import { matchColumns } from './match-columns.ts';
import type { Cell, LocalFile, Reading, ReadSpec } from './spec.ts';

export async function readParquet(database: Database, file: LocalFile, { fields }: ReadSpec): Promise<Reading> {
  const from = `read_parquet(${quoteText(file.path)}, hive_partitioning = false)`;
  const described = await database.describe(`SELECT * FROM ${from}`).catch((error: unknown) => {
    throw error instanceof SqlError
      ? new BadFileError(`${file.name} is not a whole Parquet file. Send it again, or set the source's "format".`)
      : error;
  });
  const { columns, warnings } = matchColumns(
    file.name,
    described.map(({ name }) => name),
    fields,
  );
  const cells = new Map<string, Cell>();
  for (const [field, index] of columns) {
    const column = described[index];
    if (column) cells.set(field, cellOf(column));
  }
  return { from, cells, line: 1, warnings };
}

function cellOf({ name, sqlType }: DescribedColumn): Cell {
  const column = quoteName(name);
  const type = typeFromSql(sqlType);
  if (type) return { sql: `CAST(${column} AS ${typeSql(type)})`, type };
  // What has no type of ours, such as nanoseconds, is judged by its text.
  const nested = /^(STRUCT|MAP|UNION)/.test(sqlType);
  if (sqlType.endsWith('[]') && !nested) return { sql: `CAST(${column} AS VARCHAR[])`, type: 'list<string>' };
  return { sql: `CAST(${column} AS VARCHAR)`, type: 'string', unfit: nested ? `${column} IS NOT NULL` : undefined };
}
