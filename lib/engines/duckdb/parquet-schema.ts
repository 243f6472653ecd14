import type { Database } from '../../sql/duckdb/database.ts';

/** A top-level column of a Parquet file. */
export interface FileColumn {
  name: string;
  id: number | null;
  /** Of it and of all that is nested in it, so that files which DuckDB can read as one compare equal. */
  types: (string | null)[];
}

interface SchemaNode {
  name: string;
  id: number | null;
  type: string | null;
  children: number | null;
}

/** The columns of each file, by its path. `paths` is SQL. */
export async function fileSchemas(database: Database, paths: string): Promise<Map<string, FileColumn[]>> {
  const rows = await database.rows<{ file: string; nodes: SchemaNode[] }>(`
    SELECT file_name AS file, list(
      {name: name, id: CAST(field_id AS INTEGER), type: duckdb_type, children: CAST(num_children AS INTEGER)} ORDER BY column_id) AS nodes
    FROM parquet_schema(${paths}) WHERE column_id > 0 GROUP BY file_name`);
  return new Map(rows.map(({ file, nodes }) => [file, topLevel(nodes)]));
}

/** Parquet lists its schema depth first, each node with the number of its children. */
function topLevel(nodes: SchemaNode[]): FileColumn[] {
  const columns: FileColumn[] = [];
  let nested = 0;
  for (const { name, id, type, children } of nodes) {
    if (nested === 0) columns.push({ name, id, types: [] });
    else nested--;
    columns.at(-1)?.types.push(type);
    nested += children ?? 0;
  }
  return columns;
}
