import type { Place } from '../model/problems.ts';
import { EXPORTS_FOLDER } from '../model/table-name.ts';
import { EXPORT_FORMATS, type FileTargetDefinition } from '../model/target.ts';
import type { FileTarget } from './plan.ts';
import { partitionColumn, type Written } from './written.ts';

/** Where each token's value stands in an ISO 8601 time. */
const TIME_TOKENS: Record<string, [number, number]> = { Y: [0, 4], m: [5, 7], d: [8, 10], H: [11, 13], M: [14, 16] };
const FILE_NAME = new RegExp(`^(?:(.*)/)?([^/]+)\\.(${EXPORT_FORMATS.join('|')})(\\.gz)?$`);
const OTHER_EXTENSION = /\.[A-Za-z]{2,7}$/;

export function withTime(template: string, runTime: string): string {
  return template.replace(/%(.)/g, (_, letter: string) =>
    letter === '%' ? '%' : runTime.slice(...(TIME_TOKENS[letter] ?? [])),
  );
}

export function compileFileTarget(definition: FileTargetDefinition, written: Written, place: Place): FileTarget {
  const { path, compression, partitionBy = [], delimiter, header, escapeFormulas, allowEmpty } = definition;
  const [, parent, stem, extension, gz] = FILE_NAME.exec(path) ?? [];
  const format = definition.format ?? EXPORT_FORMATS.find((each) => each === extension) ?? 'csv';
  const gzip = compression ? compression === 'gzip' : gz !== undefined;
  if ((extension && extension !== format) || (gz && (!gzip || format === 'parquet'))) {
    place.at('path').report('The extension of the path disagrees with "format" or "compression". Correct one of them.');
  }
  if (!extension && OTHER_EXTENSION.test(path))
    place.at('path').report('An export\'s name ends in .csv, .jsonl or .parquet. For a folder, end the path with "/".');
  for (const [token] of [...path.matchAll(/%(.?)/g)].filter(
    ([, letter = '']) => letter !== '%' && !(letter in TIME_TOKENS),
  )) {
    place.at('path').report(`A path cannot use "${token}". It may use %Y, %m, %d, %H, %M and %%.`);
  }
  if (format !== 'csv' && (delimiter ?? header ?? escapeFormulas) !== undefined) {
    place.report('"delimiter", "header" and "escapeFormulas" are for CSV.');
  }
  const folder = ['service', written.app, EXPORTS_FOLDER, stem ? parent : path.replace(/\/$/, '')]
    .filter(Boolean)
    .join('/');
  return {
    kind: 'file',
    id: `${folder}/${stem ?? '*'}.${format}`,
    relation: written.relation,
    shape: written.shape,
    folder,
    stem,
    extension: gzip && format !== 'parquet' ? `${format}.gz` : format,
    format,
    gzip,
    mode: definition.mode ?? (written.rowsAreNew ? 'append' : 'overwrite'),
    partitionBy: partitionBy.flatMap(
      (name) => partitionColumn(name, written.shape, place.at('partitionBy'))?.name ?? [],
    ),
    csv: { delimiter: delimiter ?? ',', header: header ?? true, escapeFormulas: escapeFormulas ?? true },
    allowEmpty,
    followsFirstInput: written.followsFirstInput,
    otherWriters: [],
  };
}
