import { type FileRequest, newDataUri } from '../../lake/data-files.ts';
import { Content, type ContentFile, keyIn, type Partition } from '../../lake/iceberg/manifests.ts';
import { schemaOf, specOf, type TableMetadata } from '../../lake/iceberg/metadata.ts';
import { columnsOf, type Nesting, partitionTypes, type StoredColumn } from '../../lake/iceberg/schema.ts';
import type { Partitioning, TableTarget } from '../../plan/plan.ts';
import { quoteName, quoteText, quoteTexts } from '../../sql/duckdb/text.ts';
import { HeadraceError } from '../../support/errors.ts';
import { type CopiedFile, metricsOf, remeasured, valueFromText } from './statistics.ts';
import type { Workspace } from './workspace.ts';

/** The specification's columns of a position delete file. */
const FILE_PATH_ID = 2147483546;
const DELETE_FIELD_IDS = `{file_path: ${FILE_PATH_ID}, pos: 2147483545}`;

/**
 * To keep their order, DuckDB copies all rows once more. And it clears room for a dictionary in each column of each row group:
 * half as much at this limit as at its own, which however is lower for few rows.
 */
const BULK = { leastRows: 500_000, options: ', PRESERVE_ORDER false, DICTIONARY_SIZE_LIMIT 16384' };

type Destination = Omit<FileRequest, 'target' | 'existing'> & { target: Pick<TableTarget, 'id' | 'partitionBy'> };

/**
 * Writes a query's rows, which have the table's columns, as one data file for each partition. `unsortedRows` is how many there
 * are, if that is known and their order does not matter.
 */
export async function writeDataFiles(
  workspace: Workspace,
  rows: string,
  request: Destination,
  unsortedRows = 0,
): Promise<ContentFile[]> {
  const { target, metadata } = request;
  const columns = columnsOf(schemaOf(metadata), target.id);
  const copy = (query: string, options = ''): Promise<CopiedFile[]> =>
    workspace.database.rows(
      `COPY (${query}) TO ${quoteText(workspace.newPath())} (FORMAT parquet, RETURN_STATS, FIELD_IDS ${fieldIds(columns)}${options})`,
    );
  const partitioned = target.partitionBy.length ? await numberPartitions(workspace, rows, request) : undefined;
  const copied = await (partitioned
    ? copy(partitioned.rows, ', PARTITION_BY (_partition)')
    : copy(rows, unsortedRows < BULK.leastRows ? '' : BULK.options));

  const filled = copied.filter(({ count }) => count > 0n);
  if (filled.length === 0) return [];
  await requireValues(workspace, filled, columns, target.id);
  const files: ContentFile[] = [];
  for (const file of await remeasured(workspace.database, filled, columns)) {
    const metrics = metricsOf(file, columns);
    const partition = partitioned?.partitions[Number(file.partition_keys?.[0]?.value)] ?? [];
    const stored = await store(workspace, file, newDataUri(metadata, request));
    files.push({ ...stored, ...metrics, content: Content.data, specId: metadata['default-spec-id'], partition });
  }
  return files;
}

/** Writes a query's rows, in order, as one data file in the partition of `neighbour`. `footer` has texts for its footer. */
export async function writeDataFile(
  workspace: Workspace,
  rows: string,
  { uri, columns, neighbour, footer }: OneFile,
): Promise<ContentFile> {
  const pairs = Object.entries(footer).map(([key, text]) => `${quoteText(key)}: ${quoteText(text)}`);
  const options = `FIELD_IDS ${fieldIds(columns)}${pairs.length ? `, KV_METADATA {${pairs.join(', ')}}` : ''}`;
  const copied = await workspace.database.row<CopiedFile>(
    `COPY (${rows}) TO ${quoteText(workspace.newPath())} (FORMAT parquet, RETURN_STATS, ${options})`,
  );
  const [file = copied] = await remeasured(workspace.database, [copied], columns);
  const { specId, partition } = neighbour;
  return {
    ...metricsOf(file, columns),
    ...(await store(workspace, file, uri)),
    content: Content.data,
    specId,
    partition,
  };
}

interface OneFile {
  uri: string;
  columns: StoredColumn[];
  neighbour: ContentFile;
  footer: Record<string, string>;
}

/** Writes a query's `file_path` and `pos` as a delete file in the partition of `neighbour`. */
export async function writeDeleteFile(
  workspace: Workspace,
  positions: string,
  neighbour: ContentFile,
  metadata: TableMetadata,
): Promise<ContentFile> {
  const file = await workspace.database.row<CopiedFile>(
    `COPY (${positions} ORDER BY file_path, pos) TO ${quoteText(workspace.newPath())} (FORMAT parquet, RETURN_STATS, FIELD_IDS ${DELETE_FIELD_IDS})`,
  );
  const stored = await store(workspace, file, newDataUri(metadata));
  // By these bounds, a reader opens the file only for the data files that it names.
  const paths = await workspace.database.row<{ least: string; greatest: string }>(
    `SELECT min(file_path) AS least, max(file_path) AS greatest FROM (${positions})`,
  );
  return {
    ...stored,
    content: Content.positionDeletes,
    specId: neighbour.specId,
    partition: neighbour.partition,
    lower_bounds: [{ key: FILE_PATH_ID, value: Buffer.from(paths.least) }],
    upper_bounds: [{ key: FILE_PATH_ID, value: Buffer.from(paths.greatest) }],
  };
}

/** Headrace makes no column required, but a table that another engine made may have some. */
async function requireValues(
  { database }: Workspace,
  files: CopiedFile[],
  columns: StoredColumn[],
  tableId: string,
): Promise<void> {
  const lacksValue = (value: string, [level, ...inner]: Nesting[]): string => {
    const element = `_element${inner.length}`;
    const below = inner.length
      ? `list_bool_or(list_transform(${value}, lambda ${element}: ${lacksValue(element, inner)}))`
      : 'false';
    return level?.required ? `(${value} IS NULL OR ${below})` : below;
  };
  const rows = `read_parquet(${quoteTexts(files.map(({ filename }) => filename))}, hive_partitioning = false)`;
  for (const column of columns) {
    const levels = [column, ...column.elements];
    if (!levels.some(({ required }) => required)) continue;
    if (await database.count(`${rows} WHERE ${lacksValue(quoteName(column.name), levels)}`)) {
      throw new HeadraceError(
        `${tableId} requires a value for "${column.name}" in every ${column.elements.length ? 'row or element' : 'row'}. Mark the field "required", or filter out its nulls.`,
      );
    }
  }
}

async function store(
  { objects }: Workspace,
  file: CopiedFile,
  uri: string,
): Promise<Omit<ContentFile, 'content' | 'specId' | 'partition'>> {
  await objects.upload(keyIn(objects, uri), file.filename);
  return { file_path: uri, file_format: 'PARQUET', record_count: file.count, file_size_in_bytes: file.file_size_bytes };
}

function fieldIds(columns: StoredColumn[]): string {
  const nested = ([level, ...inner]: Nesting[]): string =>
    inner.length ? `{__duckdb_field_id: ${level?.id}, element: ${nested(inner)}}` : String(level?.id);
  return `{${columns.map((column) => `${quoteName(column.name)}: ${nested([column, ...column.elements])}`).join(', ')}}`;
}

/** Rows go to files by a partition's number, so that no value of theirs has to survive as a folder's name. */
async function numberPartitions(
  workspace: Workspace,
  rows: string,
  { target, metadata }: Destination,
): Promise<{ rows: string; partitions: Partition[] }> {
  const types = partitionTypes(metadata, specOf(metadata));
  const keys = target.partitionBy.map((_, index) => `_key${index}`);
  const keyed = await workspace.store(
    `SELECT *, ${target.partitionBy.map((each, index) => `${transformSql(each)} AS ${keys[index]}`).join(', ')} FROM (${rows})`,
  );
  const distinct = await workspace.store(`SELECT DISTINCT ${keys.join(', ')} FROM ${keyed.table}`);
  const texts = await workspace.database.rows<{ texts: (string | null)[] }>(
    `SELECT [${keys.map((key) => `CAST(${key} AS VARCHAR)`).join(', ')}] AS texts FROM ${distinct.table}`,
  );
  const partitions = texts.map((row) =>
    types.map((type, index) => {
      const text = row.texts[index] ?? null;
      const value = text === null ? null : valueFromText(text, type);
      if (value === undefined)
        throw new HeadraceError(
          `${target.id}: "${target.partitionBy[index]?.column}" has a value outside the years 1 to 9999, which cannot partition. Filter it out.`,
        );
      return value;
    }),
  );
  const same = keys.map((key) => `keyed.${key} IS NOT DISTINCT FROM known.${key}`).join(' AND ');
  return {
    rows: `SELECT keyed.* EXCLUDE (${keys.join(', ')}), known.rowid AS _partition FROM ${keyed.table} AS keyed JOIN ${distinct.table} AS known ON ${same}`,
    partitions,
  };
}

/** Iceberg counts years, months and hours from 1970, rounding down. */
function transformSql({ column, transform }: Partitioning): string {
  const value = quoteName(column);
  switch (transform) {
    case 'identity':
      return value;
    case 'year':
      return `year(${value}) - 1970`;
    case 'month':
      return `(year(${value}) - 1970) * 12 + month(${value}) - 1`;
    case 'day':
      return `CAST(${value} AS DATE)`;
    case 'hour':
      return `(CAST(${value} AS DATE) - DATE '1970-01-01') * 24 + hour(${value})`;
  }
}
