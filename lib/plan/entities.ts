import type { EntityDefinition } from '../model/entity.ts';
import type { Definition, Definitions } from '../model/load.ts';
import type { Place } from '../model/problems.ts';
import { comparable, parseType, unknownType } from '../sql/types.ts';
import { named, unknown } from '../support/words.ts';
import type { CheckedField } from './fields.ts';
import { isInvalid, visibleTo, withoutDuplicates } from './scoped.ts';

export class Entities {
  readonly all: Definition<EntityDefinition>[];

  constructor(private readonly definitions: Definitions) {
    this.all = withoutDuplicates('entity', definitions.entities, ({ name }) => name);
    for (const entity of this.all) this.check(entity);
  }

  /** Reports where a source's fields disagree with its entity. */
  checkSource(name: string, app: string, fields: CheckedField[], place: Place): void {
    const entity = this.find(name, app, place.at('entity'));
    if (!entity) return;
    const needed = [
      ...entity.primaryKey.map((key) => ({ key, role: 'its primary key' })),
      ...entity.relations.flatMap(({ keys = [], entity: other }) =>
        keys.map((key) => ({ key, role: `its relation to "${other}"` })),
      ),
    ];
    for (const { key, role } of needed.filter((each) => !named(fields, each.key))) {
      place.at('entity').report(`The entity "${name}" needs a field for ${role}. ${unknown('field', key, fields)}`);
    }
    for (const expected of entity.fields) {
      const field = named(fields, expected.name);
      const type = parseType(expected.type);
      if (!field || field.broken || !type) continue;
      const here = place.at('fields').near(field.name);
      if (field.type !== type)
        here.report(`Wrong type: "${field.name}" is ${field.type} here and ${type} in the entity "${name}".`);
      if (expected.sensitive && !field.sensitive)
        here.report(`"${field.name}" is sensitive in the entity "${name}". Mark it "sensitive: true" here too.`);
    }
  }

  private check({ value: entity, app, place }: Definition<EntityDefinition>): void {
    const requireFields = (keys: string[], where: Place): void => {
      for (const key of keys.filter((each) => entity.fields.length > 0 && !named(entity.fields, each))) {
        where.report(unknown('field', key, entity.fields));
      }
    };
    for (const [index, field] of entity.fields.entries()) {
      if (!parseType(field.type)) place.at('fields', index, 'type').report(unknownType(field.type));
      if (named(entity.fields, field.name) !== field)
        place.at('fields', index).report(`Duplicate field "${field.name}".`);
    }
    requireFields(entity.primaryKey, place.at('primaryKey'));
    for (const [index, { entity: name, keys }] of entity.relations.entries()) {
      const here = place.at('relations', index);
      const other = this.find(name, app, here.at('entity'));
      requireFields(keys ?? [], here.at('keys'));
      if (keys && other && !keysAgree(keys, entity, other)) {
        here
          .at('keys')
          .report(
            `The keys must match the primary key of "${name}" (${other.primaryKey.join(', ')}) in number and type.`,
          );
      }
    }
  }

  private find(name: string, app: string, place: Place): EntityDefinition | undefined {
    const visible = visibleTo(app, this.all).map(({ value }) => value);
    const entity = visible.find((each) => each.name === name);
    if (!entity && !isInvalid('entity', name, app, this.definitions.invalid))
      place.report(unknown('entity', name, visible));
    return entity;
  }
}

function keysAgree(keys: string[], entity: EntityDefinition, other: EntityDefinition): boolean {
  return (
    keys.length === other.primaryKey.length &&
    keys.every((key, index) => {
      const ours = parseType(named(entity.fields, key)?.type ?? '');
      const theirs = parseType(named(other.fields, other.primaryKey[index] ?? '')?.type ?? '');
      return !ours || !theirs || comparable(ours, theirs);
    })
  );
}
