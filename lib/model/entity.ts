import { z } from 'zod';
import { about, columnName, definitionName, names } from './basics.ts';
import { typeName } from './source.ts';

export const entitySchema = z.strictObject({
  kind: z.literal('entity'),
  name: definitionName,
  ...about,
  primaryKey: names,
  fields: z
    .array(
      z.strictObject({
        name: columnName,
        type: typeName,
        description: z.string().optional(),
        sensitive: z.boolean().optional(),
      }),
    )
    .default([]),
  relations: z
    .array(
      z.strictObject({
        entity: z.string(),
        type: z.enum(['many-to-one', 'one-to-one', 'one-to-many', 'many-to-many']).default('many-to-one'),
        keys: names.optional().describe("This entity's fields that hold the other's primary key"),
        description: z.string().optional(),
      }),
    )
    .default([]),
});
export type EntityDefinition = z.output<typeof entitySchema>;
