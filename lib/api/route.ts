import type { z } from 'zod';
import type { Role } from './access.ts';
import type { Scope } from './scope.ts';

type Parsed<Schema> = Schema extends z.ZodType ? z.output<Schema> : undefined;

/** One operation of the API. The same schemas check its requests, type its handler and describe it in OpenAPI. */
export interface Route<
  Query extends z.ZodObject | undefined = z.ZodObject | undefined,
  Body extends z.ZodType | undefined = z.ZodType | undefined,
  Reply extends z.ZodType = z.ZodType,
> {
  method: 'get' | 'post' | 'put' | 'delete';
  /** Below /api, with at most one `{id}`. */
  path: string;
  summary: string;
  /** What the caller needs. The handler's scope holds only the applications in which they have it. */
  role: Role;
  query?: Query;
  body?: Body;
  status?: 200 | 202;
  /** A string is sent as plain text. */
  reply: Reply;
  handle(request: { id: string; query: Parsed<Query>; body: Parsed<Body> }, scope: Scope): Promise<z.input<Reply>>;
}

export function route<
  Reply extends z.ZodType,
  Query extends z.ZodObject | undefined = undefined,
  Body extends z.ZodType | undefined = undefined,
>(definition: Route<Query, Body, Reply>): Route {
  return definition as Route;
}
