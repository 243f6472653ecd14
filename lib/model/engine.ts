import { z } from 'zod';
import { between } from './basics.ts';

/** From the smallest up. */
export const ENGINE_NAMES = ['duckdb', 'athena', 'spark'] as const;
export type EngineName = (typeof ENGINE_NAMES)[number];
export type RemoteEngineName = Exclude<EngineName, 'duckdb'>;

export const ENGINE_TITLES: Record<EngineName, string> = { duckdb: 'DuckDB', athena: 'Athena', spark: 'Spark' };

export const ENGINE_WISHES = ['auto', ...ENGINE_NAMES] as const;
export type EngineWish = (typeof ENGINE_WISHES)[number];

/** In Glue's units of compute. */
export const WORKER_UNITS = { 'G.1X': 1, 'G.2X': 2, 'G.4X': 4, 'G.8X': 8 };

export const engineSettingsSchema = z.strictObject({
  thresholdMb: z.number().positive().default(1024).describe('Larger inputs, unpacked, leave Lambda'),
  parallelWorkers: between(1, 50).default(4).describe("How many Lambdas may take in one pipeline's files at once"),
  athena: z.strictObject({ scanLimitGb: between(1, 1_000_000).default(10_240) }).prefault({}),
  scoring: z
    .strictObject({
      splitAboveRows: z.int().min(0).default(200_000).describe('More keys than this are scored by other Lambdas'),
      parallelScorers: between(1, 50).default(8),
    })
    .prefault({}),
  spark: z
    .strictObject({
      workerType: z.enum(['G.1X', 'G.2X', 'G.4X', 'G.8X']).default('G.1X'),
      mostWorkers: between(2, 299).default(20),
      concurrentRuns: between(1, 2000).default(10),
      timeoutMinutes: between(1, 1380).default(240),
    })
    .prefault({}),
});
export type EngineSettings = z.output<typeof engineSettingsSchema>;

export function defaultEngineSettings(): EngineSettings {
  return engineSettingsSchema.parse({});
}
