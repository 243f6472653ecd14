import { csvHeader } from '../intake/csv.ts';
import { matchColumns } from '../intake/match-columns.ts';
import { formatOf } from '../intake/open.ts';
import type { LocalFile } from '../intake/spec.ts';
import type { Place, Placed } from '../model/problems.ts';
import { type FieldDefinition, fieldNameFor } from '../model/source.ts';
import type { Database } from '../sql/duckdb/database.ts';
import { BadFileError } from '../support/errors.ts';
import { type CheckedField, checkFields } from './fields.ts';

/** The fields of a lookup file: those declared, held against its header, or else its columns as text. */
export async function lookupFields(
  database: Database,
  file: LocalFile,
  place: Place,
  declared?: Placed<FieldDefinition>[],
): Promise<CheckedField[] | undefined> {
  const fields = declared && (await checkFields(database, declared));
  if (formatOf(file.name) !== 'csv' || file.name.endsWith('.gz')) {
    if (!fields) place.report(`Only a plain CSV file names its own columns. Declare the "fields" of ${file.name}.`);
    return fields;
  }
  try {
    const header = await csvHeader(file, { fields: fields ?? [] });
    if (!header) throw new BadFileError(`${file.name} is empty. Give it a header.`);
    if (fields) {
      matchColumns(
        file.name,
        header.names,
        fields.map((field) => ({ ...field, required: true })),
      );
      return fields;
    }
    const columns = header.names.map((column) => ({
      name: fieldNameFor(column.trim()),
      column: column.trim(),
      type: 'string',
    }));
    return await checkFields(
      database,
      columns.filter(({ name }) => name !== '').map((value) => ({ value, place })),
    );
  } catch (error) {
    if (!(error instanceof BadFileError)) throw error;
    place.report(error.message);
    return undefined;
  }
}
