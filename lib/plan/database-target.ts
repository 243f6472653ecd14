import { type Connection, labelOfConnection, partsOfName } from '../model/database.ts';
import type { Place, Placed } from '../model/problems.ts';
import type { DatabaseTargetDefinition } from '../model/target.ts';
import type { DatabaseInput } from './extract.ts';
import type { DatabaseTarget, PlanTarget } from './plan.ts';
import { mergeKeysOf, type Written } from './written.ts';

export function compileDatabaseTarget(
  definition: DatabaseTargetDefinition,
  written: Written,
  place: Place,
): DatabaseTarget {
  const { secret, jdbcUrl, userSecretRef, isolationLevel, mode, writeBatchSize, allowEmpty } = definition;
  const connection = { secret, jdbcUrl, userSecretRef, isolationLevel };
  const table = partsOfName(definition.table) ?? [];
  if (table.length > 2)
    place.at('table').report('A target is table or schema.table. Name its database in the URL or the secret.');
  return {
    kind: 'database',
    id: `${labelOfConnection(connection)}/${table.join('.')}`,
    relation: written.relation,
    shape: written.shape,
    connection,
    table,
    mode,
    ...mergeKeysOf(definition, written, place),
    writeBatchSize,
    allowEmpty,
    followsFirstInput: written.followsFirstInput,
    otherWriters: [],
  };
}

/** Those that a name without a schema usually means, in PostgreSQL and SQL Server. */
const USUAL_SCHEMAS = ['public', 'dbo'];

/** Rows that are appended to the table that they came from would be new to the next run, without end. */
export function checkFeedback({ from, label }: DatabaseInput, targets: Placed<PlanTarget>[]): void {
  if (!('table' in from.query)) return;
  const read = placeOf(from.connection, from.query.table);
  for (const { value: target, place } of targets) {
    const appends = target.kind === 'database' && target.mode === 'append' && target.incremental;
    if (appends && placeOf(target.connection, target.table) === read)
      place
        .near('table')
        .report(
          `This appends to ${label}, which the pipeline reads, so each run would read and append its rows again. Write to another table.`,
        );
  }
}

function placeOf({ secret, jdbcUrl }: Connection, table: string[]): string {
  const [first = '', ...rest] = table.map((part) => part.toLowerCase());
  return JSON.stringify([secret, jdbcUrl, rest.length && USUAL_SCHEMAS.includes(first) ? rest : [first, ...rest]]);
}
