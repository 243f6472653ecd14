import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { Content, type ContentFile, keyIn } from '../../lake/iceberg/manifests.ts';
import { specOf, type TableMetadata } from '../../lake/iceberg/metadata.ts';
import type { StoredColumn } from '../../lake/iceberg/schema.ts';
import { nullOf, quoteName, quoteText, quoteTexts, typeSql } from '../../sql/duckdb/text.ts';
import { groupBy } from '../../support/collections.ts';
import { HeadraceError } from '../../support/errors.ts';
import type { Workspace } from './workspace.ts';

export interface TableScan {
  tableId: string;
  metadata: TableMetadata;
  files: ContentFile[];
  columns: StoredColumn[];
}

/** Where a table's file lies in scratch. SQL can work this out from a delete file's paths, too. */
export function localPath({ scratch }: Workspace, uri: string): string {
  return join(scratch, `file-${createHash('md5').update(uri).digest('hex')}`);
}

/** A query for a table's live rows, with each one's local `_file` and `_position` in it. */
export async function scanSql(workspace: Workspace, scan: TableScan): Promise<string> {
  const { files, columns } = scan;
  refuseUnreadable(scan);
  const data = files.filter(({ content }) => content === Content.data);
  if (data.length === 0) {
    const nulls = columns.map(({ name, type }) => `${nullOf(type)} AS ${quoteName(name)}`);
    return `SELECT ${nulls.join(', ')}, ${nullOf('string')} AS _file, ${nullOf('long')} AS _position WHERE false`;
  }
  for (const file of files) await fetch(workspace, file.file_path);
  const pathsOf = (some: ContentFile[]): string => quoteTexts(some.map((file) => localPath(workspace, file.file_path)));

  // DuckDB's own reading by field id (`schema = …`) fails fatally on a list column, so files are read by name.
  const schemas = await fileSchemas(workspace, pathsOf(data));
  const schemaOf = (file: ContentFile): FileColumn[] => schemas.get(localPath(workspace, file.file_path)) ?? [];
  const selects = [...groupBy(data, (file) => JSON.stringify([file.specId, schemaOf(file)])).values()].map((alike) => {
    const values = columns.map((column) => {
      const name = nameIn(alike[0] ? schemaOf(alike[0]) : [], column, scan, alike[0]?.specId);
      return `CAST(${name === undefined ? 'NULL' : `stored.${quoteName(name)}`} AS ${typeSql(column.type)}) AS ${quoteName(column.name)}`;
    });
    return `SELECT ${values.join(', ')}, _file, file_row_number AS _position
      FROM read_parquet(${pathsOf(alike)}, filename = '_file', file_row_number = true, hive_partitioning = false) AS stored`;
  });
  const rows = selects.join('\nUNION ALL\n');
  const deletes = files.filter(({ content }) => content === Content.positionDeletes);
  if (deletes.length === 0) return rows;
  return `SELECT * FROM (${rows}) ANTI JOIN (
    SELECT ${quoteText(join(workspace.scratch, 'file-'))} || md5(file_path) AS _file, pos AS _position
    FROM read_parquet(${pathsOf(deletes)}, hive_partitioning = false)) USING (_file, _position)`;
}

function refuseUnreadable({ tableId, files }: TableScan): void {
  const format = files.map((file) => file.file_format.toUpperCase()).find((each) => each !== 'PARQUET');
  const feature = files.some(({ content }) => content === Content.equalityDeletes)
    ? 'equality deletes'
    : format && `${format} files`;
  if (feature)
    throw new HeadraceError(
      `${tableId} has ${feature}, which Headrace cannot read. Rewrite its data files as Parquet with the engine that wrote them.`,
    );
}

async function fetch(workspace: Workspace, uri: string): Promise<void> {
  if (workspace.fetched.has(uri)) return;
  const found = await workspace.objects.download(keyIn(workspace.objects, uri), localPath(workspace, uri));
  if (!found) throw new HeadraceError(`${uri} belongs to a table but is missing. Restore it from a backup.`);
  workspace.fetched.add(uri);
}

interface FileColumn {
  name: string;
  id: number | null;
  type: string | null;
}

async function fileSchemas({ database }: Workspace, paths: string): Promise<Map<string, FileColumn[]>> {
  const rows = await database.rows<{ file: string; columns: FileColumn[] }>(`
    SELECT file_name AS file, list({name: name, id: CAST(field_id AS INTEGER), type: duckdb_type} ORDER BY column_id) AS columns
    FROM parquet_schema(${paths}) WHERE column_id > 0 GROUP BY file_name`);
  return new Map(rows.map(({ file, columns }) => [file, columns]));
}

/** A column's name in a file. Nothing if the file is older than the column. */
function nameIn(
  schema: FileColumn[],
  column: StoredColumn,
  { tableId, metadata }: TableScan,
  specId?: number,
): string | undefined {
  const hasIds = schema.some(({ id }) => id !== null);
  const mapping = metadata.properties['schema.name-mapping.default'];
  if (!hasIds && mapping === undefined)
    throw new HeadraceError(`${tableId} has files without field ids, and no name mapping to read them by.`);
  const mapped = hasIds ? [] : (JSON.parse(mapping ?? '[]') as { 'field-id'?: number; names: string[] }[]);
  const names = mapped.find((each) => each['field-id'] === column.id)?.names ?? [];
  const found = schema.find(({ id, name }) => id === column.id || names.includes(name));
  if (
    !found &&
    specOf(metadata, specId).fields.some((field) => field['source-id'] === column.id && field.transform === 'identity')
  ) {
    throw new HeadraceError(
      `${tableId} has files that hold "${column.name}" only in their partition, which Headrace cannot read. Rewrite its data files.`,
    );
  }
  return found?.name;
}
