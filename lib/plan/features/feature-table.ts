import type { EntityDefinition } from '../../model/entity.ts';
import { type FeaturesTargetDefinition, type FeatureTable, featuresOf, identityOf } from '../../model/features.ts';
import type { Place } from '../../model/problems.ts';
import type { Column, Shape } from '../../sql/shape.ts';
import { elementOf, isFloating, isNumeric, isTemporal } from '../../sql/types.ts';
import { named, sameName, unknown } from '../../support/words.ts';
import type { PlannedTable, TableTarget } from '../plan.ts';
import { columnAt } from '../written.ts';

/** Nothing, if a mistake leaves its rows without an identity. */
export function compileFeatureTable(
  definition: FeaturesTargetDefinition,
  shape: Shape,
  entities: EntityDefinition[],
  place: Place,
): FeatureTable | undefined {
  const suitable = (
    key: string,
    name: string,
    suits: (column: Column) => boolean,
    role: string,
  ): string | undefined => {
    const column = columnAt(name, shape, place.at(key));
    if (!column || column.broken) return undefined;
    if (suits(column)) return column.name;
    place.at(key).near(name).report(`Wrong type: "${name}" is ${column.type}, which cannot be ${role}.`);
    return undefined;
  };
  const keys = definition.keys.flatMap(
    (name) => suitable('keys', name, ({ type }) => !isFloating(type) && !elementOf(type), 'a key') ?? [],
  );
  const timestamp =
    definition.timestamp && suitable('timestamp', definition.timestamp, ({ type }) => isTemporal(type), 'a time');
  const identity = identityOf({ keys, timestamp });
  if (identity.length < identityOf(definition).length) return undefined;
  if (new Set(identity).size < identity.length) {
    place
      .at('keys')
      .report('A column is named twice. Leave the "timestamp" out of the "keys", and name each key once.');
    return undefined;
  }

  const table: FeatureTable = { keys, timestamp, entity: entityOf(definition, entities, place), defaults: {} };
  const features = featuresOf(shape.columns, table);
  if (features.length === 0) place.report('These rows have nothing but their identity. Add a feature.');
  const numeric = features.filter(({ type, broken }) => isNumeric(type) && !broken);
  for (const { name } of numeric) table.defaults[name] = 0;
  for (const [name, value] of Object.entries(definition.defaults)) {
    const feature = named(numeric, name);
    if (feature) table.defaults[feature.name] = value;
    else if (!named(features, name)?.broken)
      place.at('defaults', name).report(unknown('numeric feature', name, numeric));
  }
  return table;
}

function entityOf(
  { entity, keys }: FeaturesTargetDefinition,
  entities: EntityDefinition[],
  place: Place,
): string | undefined {
  if (entity !== undefined && !entities.some(({ name }) => name === entity))
    place.at('entity').report(unknown('entity', entity, entities));
  const [keyed, ...others] = entities.filter(({ primaryKey }) =>
    sameName(String(primaryKey.toSorted()), String(keys.toSorted())),
  );
  return entity ?? (others.length ? undefined : keyed?.name);
}

/** A merge replaces whole rows, so a writer with fewer features would erase the others'. */
export function sharingMistake(known: PlannedTable, { features, shape }: TableTarget): string | undefined {
  if (known.writers.length === 0 || (!known.features && !features)) return undefined;
  const describe = (table: FeatureTable | undefined, columns: Column[]): string =>
    table
      ? JSON.stringify([
          table.keys,
          table.timestamp,
          Object.entries(table.defaults).sort(),
          columns.map(({ name }) => name).sort(),
        ])
      : '';
  if (describe(known.features, known.columns) === describe(features, shape.columns)) return undefined;
  return `${known.writers.join(', ')} also writes this table, and the writers of a feature table must all use "features", with the same keys, timestamp, features and defaults. Make them agree, or use two tables.`;
}
