import { FILE_FORMATS, type FileFormat } from '../model/source.ts';
import type { Database } from '../sql/duckdb/database.ts';
import { BadFileError } from '../support/errors.ts';
import { readCsv } from './csv.ts';
import { readJson } from './json.ts';
import { jsonLines, jsonValues } from './json-records.ts';
import { readParquet } from './parquet.ts';
import type { LocalFile, Reading, ReadSpec } from './spec.ts';
import { unzipped } from './text-file.ts';

const EXTENSIONS = new Map<string, FileFormat>([
  ...FILE_FORMATS.map((format) => [format, format] as const),
  ['tsv', 'csv'],
  ['psv', 'csv'],
  ['txt', 'csv'],
  ['ndjson', 'jsonl'],
]);

export function formatOf(name: string): FileFormat | undefined {
  return EXTENSIONS.get(/\.(\w+)(?:\.gz)?$/.exec(name.toLowerCase())?.[1] ?? '');
}

export async function openFile(database: Database, packed: LocalFile, spec: ReadSpec): Promise<Reading> {
  const format = spec.format ?? formatOf(packed.name);
  if (!format) {
    throw new BadFileError(
      `${packed.name} has no extension that tells its format. Set "format" under the source's "file": ${FILE_FORMATS.join(', ')}.`,
    );
  }
  const file = await unzipped(packed);
  switch (format) {
    case 'csv':
      return readCsv(file, spec);
    case 'json':
      return readJson(database, file, jsonValues(file), spec);
    case 'jsonl':
      return readJson(database, file, jsonLines(file), spec);
    case 'parquet':
      return readParquet(database, file, spec);
  }
}
