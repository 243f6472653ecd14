import { z } from 'zod';
import type { Route } from './route.ts';
import { problem } from './shapes.ts';

const failure = z.object({ error: z.string(), problems: z.array(problem).optional() }).meta({ id: 'Failure' });

type Schema = z.core.JSONSchema.BaseSchema;

/** An OpenAPI 3.1 document, whose schemas are JSON Schema as zod gives it. */
export function describeApi(routes: Route[]): Record<string, unknown> {
  const schemas: Record<string, unknown> = {};
  // As input, an object may have more keys than it lists, which leaves room for a reply to gain some.
  const convert = (schema: z.ZodType): Schema => {
    const text = JSON.stringify(z.toJSONSchema(schema, { io: 'input', unrepresentable: 'any' }));
    const {
      $schema: _dialect,
      $defs,
      ...rest
    } = JSON.parse(text.replaceAll('"#/$defs/', '"#/components/schemas/')) as Schema;
    Object.assign(schemas, $defs);
    return rest;
  };
  const content = (schema: z.ZodType): object => ({
    content: { [schema instanceof z.ZodString ? 'text/plain' : 'application/json']: { schema: convert(schema) } },
  });
  const paths: Record<string, Record<string, object>> = {};
  for (const { method, path, summary, role, query, body, status = 200, reply } of routes) {
    const { properties = {}, required = [] } = query ? convert(query) : {};
    paths[path] = {
      ...paths[path],
      [method]: {
        operationId: method + path.replace(/\W+(\w?)/g, (_gap, first: string) => first.toUpperCase()),
        summary,
        description: `Needs the role ${role}.`,
        parameters: [
          ...(path.includes('{id}') ? [{ name: 'id', in: 'path', required: true, schema: { type: 'string' } }] : []),
          ...Object.entries(properties).map(([name, schema]) => ({
            name,
            in: 'query',
            required: required.includes(name),
            schema,
          })),
        ],
        requestBody: body && { required: !body.safeParse(undefined).success, ...content(body) },
        responses: {
          [status]: { description: status === 202 ? 'Accepted' : 'Done', ...content(reply) },
          default: { description: 'Refused or failed', ...content(failure) },
        },
      },
    };
  }
  return {
    openapi: '3.1.0',
    info: { title: 'Headrace', version: '1' },
    servers: [{ url: '/api' }],
    security: [{ bearer: [] }],
    paths,
    components: { schemas, securitySchemes: { bearer: { type: 'http', scheme: 'bearer' } } },
  };
}
