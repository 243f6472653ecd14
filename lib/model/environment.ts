import { z } from 'zod';
import { between, secretName } from './basics.ts';
import { engineSettingsSchema } from './engine.ts';
import { maintenanceSchema } from './maintenance.ts';
import { parameterValuesSchema } from './parameters.ts';
import { portalSchema } from './portal.ts';
import { scheduleSchema, slaSchema, triggerSchema } from './schedule.ts';

export const LOCAL = 'local';

/** With no "-", so that one deployment's names never start with another's. Buckets' names bound the length. */
const shortName = (most: number): z.ZodString =>
  z.string().regex(new RegExp(`^[a-z][a-z0-9]{0,${most - 1}}$`), {
    error: `must be at most ${most} small letters and digits, and start with a letter`,
  });

const tagText = (most: number): z.ZodString =>
  z.string().regex(new RegExp(`^(?!aws:)[\\p{L}\\p{N} _.:/=+@-]{0,${most}}$`, 'iu'), {
    error: `must be at most ${most} letters, digits, spaces and _ . : / = + @ -, and not start with "aws:"`,
  });

const region = z.string().regex(/^[a-z]{2,4}(-[a-z]+)+-\d$/, { error: 'must be a region such as eu-west-1' });

const ec2Id = (prefix: string): z.ZodString =>
  z.string().regex(new RegExp(`^${prefix}-([0-9a-f]{8}|[0-9a-f]{17})$`), {
    error: `must be an id such as ${prefix}-0123456789abcdef0`,
  });

/** Lambda sets the most. */
const ec2Ids = (prefix: string, least: number, most: number): z.ZodArray<z.ZodString> =>
  z
    .array(ec2Id(prefix))
    .min(least)
    .max(most)
    .refine((ids) => new Set(ids).size === ids.length, { error: 'must not name an id twice' });

const vpcSchema = z
  .strictObject({
    id: ec2Id('vpc').optional(),
    subnets: ec2Ids('subnet', 1, 16).describe('Private ones, in two zones or more'),
    securityGroups: ec2Ids('sg', 0, 5).default([]).describe('A new one for each application when absent'),
  })
  .refine(({ id, securityGroups }) => id !== undefined || securityGroups.length > 0, {
    error: 'Give "securityGroups", or the "id" of the VPC in which to make one.',
  });
export type VpcSettings = z.output<typeof vpcSchema>;

const NO_VPC = { error: 'must be a mapping with "subnets", or false' };

const workerSchema = z.strictObject({
  memoryMb: between(512, 10_240).default(3008),
  diskMb: between(512, 10_240).default(4096),
  timeoutSeconds: between(30, 900).default(900),
  architecture: z.enum(['x86_64', 'arm64']).default('x86_64'),
  vpc: z.union([vpcSchema, z.boolean().pipe(z.literal(false, NO_VPC))], NO_VPC).optional(),
});
export type WorkerSettings = z.output<typeof workerSchema>;

/** What CloudWatch Logs accepts, from a week up. */
const LOG_DAYS = [7, 14, 30, 60, 90, 120, 150, 180, 365, 400, 545, 731, 1096, 1827, 2192, 2557, 2922, 3288, 3653];

/** What an environment may change of a pipeline or a job. */
const overlaid = { schedule: scheduleSchema.nullable(), sla: slaSchema.nullable(), parameters: parameterValuesSchema };

export const environmentSchema = z.strictObject({
  account: z.coerce
    .string()
    .regex(/^\d{12}$/, { error: 'must be the 12 digits of an account' })
    .optional(),
  region: region.optional(),
  retain: z.boolean().optional(),
  objectLock: z
    .strictObject({ days: between(1, 36_500), mode: z.enum(['governance', 'compliance']).default('governance') })
    .optional(),
  replica: z.strictObject({ region, active: z.boolean().default(false) }).optional(),
  existingSecrets: z.array(secretName).default([]),
  landingDays: between(7, 36_500).optional(),
  logDays: z.literal(LOG_DAYS).default(90),
  databasePrefix: z
    .string()
    .regex(/^([a-z][a-z0-9_]{0,63})?$/, { error: 'must hold only small letters, digits and "_"' })
    .optional(),
  scanLimitGb: between(1, 1_000_000).default(100),
  alarmEmails: z.array(z.email({ error: 'must be a list of e-mail addresses' })).default([]),
  sweepMinutes: between(1, 60).default(10),
  schedules: z.boolean().default(true),
  maintenance: maintenanceSchema.prefault({}),
  tags: z.record(tagText(128).min(1), z.coerce.string().pipe(tagText(256))).default({}),
  worker: workerSchema.prefault({}),
  engines: engineSettingsSchema.prefault({}),
  portal: portalSchema,
  applications: z.record(z.string(), z.strictObject({ worker: workerSchema.prefault({}) })).default({}),
  parameters: parameterValuesSchema.default({}),
  pipelines: z.record(z.string(), z.strictObject({ ...overlaid, trigger: triggerSchema }).partial()).default({}),
  jobs: z.record(z.string(), z.strictObject(overlaid).partial()).default({}),
});

const overlay = z.record(z.string(), z.unknown()).nullish();

export const projectFileSchema = z.strictObject({
  name: shortName(10).default('headrace'),
  defaults: overlay,
  environments: z
    .record(
      shortName(8).refine((name) => name !== LOCAL, {
        error: `cannot be "${LOCAL}", which is the lake in a folder and has no settings. For values there, use defaults or --param`,
      }),
      overlay,
    )
    .nullish(),
});

/** A place on AWS to deploy to, with every default filled in. */
export interface Environment extends z.output<typeof environmentSchema> {
  project: string;
  name: string;
  retain: boolean;
}

/** Where the pipelines run: the replica's region, once it has taken over. */
export function activeRegion({ region, replica }: Environment): string | undefined {
  return replica?.active ? replica.region : region;
}
