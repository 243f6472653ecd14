import { MOST_DECIMAL_DIGITS } from '../types.ts';
import type { Database } from './database.ts';

/** A top-level column of a Parquet file. */
export interface FileColumn {
  name: string;
  id: number | null;
  /** Of it and of all that is nested in it, so that files which DuckDB can read as one compare equal. */
  types: (string | null)[];
  /** What DuckDB does not read exactly: a decimal of more than 38 digits, or nanoseconds with a zone or in INT96. */
  inexact?: 'decimal' | 'nanoseconds';
}

interface SchemaNode {
  name: string;
  id: number | null;
  type: string | null;
  children: number | null;
  inexact: FileColumn['inexact'] | null;
}

/** The columns of each file, by its path. `paths` is SQL. */
export async function fileSchemas(database: Database, paths: string): Promise<Map<string, FileColumn[]>> {
  const rows = await database.rows<{ file: string; nodes: SchemaNode[] }>(`
    SELECT file_name AS file, list(
      {name: name, id: CAST(field_id AS INTEGER), type: duckdb_type, children: CAST(num_children AS INTEGER),
        inexact: CASE WHEN precision > ${MOST_DECIMAL_DIGITS} THEN 'decimal'
          WHEN type = 'INT96' OR logical_type LIKE 'TimestampType(isAdjustedToUTC=1%NANOS=NanoSeconds%' THEN 'nanoseconds' END}
      ORDER BY column_id) AS nodes
    FROM parquet_schema(${paths}) WHERE column_id > 0 GROUP BY file_name`);
  return new Map(rows.map(({ file, nodes }) => [file, topLevel(nodes)]));
}

/** Parquet lists its schema depth first, each node with the number of its children. */
function topLevel(nodes: SchemaNode[]): FileColumn[] {
  const columns: FileColumn[] = [];
  let nested = 0;
  let column: FileColumn | undefined;
  for (const { name, id, type, children, inexact } of nodes) {
    if (nested === 0 || !column) {
      column = { name, id, types: [] };
      columns.push(column);
    } else nested--;
    column.types.push(type);
    if (inexact) column.inexact = inexact;
    nested += children ?? 0;
  }
  return columns;
}
