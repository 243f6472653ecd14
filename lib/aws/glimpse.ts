import { z } from 'zod';
import { type Page, readPage } from '../runs/pulls/page.ts';
import type { Limits } from '../sql/duckdb/database.ts';
import { HeadraceError } from '../support/errors.ts';
import type { Application } from './application.ts';

/* The API may not read the layers that hold sensitive values. It asks the application's worker, which leaves those out. */

export const glimpseEventSchema = z.strictObject({ glimpse: z.string(), limit: z.int().min(1).max(1000) });
export type GlimpseEvent = z.output<typeof glimpseEventSchema>;
export type GlimpseReply = Page | { error: string };

export async function glimpse(
  { plans, lake }: Application,
  { glimpse: id, limit }: GlimpseEvent,
  limits?: Limits,
): Promise<GlimpseReply> {
  const target = plans.flatMap(({ targets }) => targets).find((each) => each.kind === 'table' && each.id === id);
  if (target?.kind !== 'table') return { error: `${id} is not deployed yet. Try again once the deployment has ended.` };
  return readPage(lake, target, { filters: [], limit }, limits).catch((error: unknown) => {
    if (error instanceof HeadraceError) return { error: error.message };
    throw error;
  });
}
