import { z } from 'zod';
import type { Names } from '../../lake/aws/names.ts';
import type { Version } from '../../proposals/checkout.ts';

/* What the portal's stack and its function say to each other. */

export const API_VARIABLES = { provider: 'HEADRACE_PROVIDER' };

/** The folders that synthesis puts beside the handler. */
export const API_BUNDLED = { pipelines: 'pipelines', portal: 'portal' };

export interface ApiManifest {
  apps: string[];
  /** By the path of each pipeline's file. */
  versions: Record<string, Version[]>;
}

/** The function sends this to itself, so that an export outlasts its request. */
export const downloadEventSchema = z.strictObject({ download: z.string(), app: z.string() });

/** No application's name starts so. */
export function apiFunctionOf(names: Names): string {
  return names.of('_portal', 'api');
}
