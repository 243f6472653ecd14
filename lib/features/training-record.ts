import { z } from 'zod';
import type { ExportFile } from '../connectors/file-export.ts';
import type { ObjectStore } from '../lake/adapters.ts';
import type { Origin } from '../lake/receipts.ts';
import { TASKS, TRAINING_FOLDER, type TrainingSet } from '../model/features.ts';
import { EXPORTS_FOLDER, tableId } from '../model/table-name.ts';
import type { Plan } from '../plan/plan.ts';
import { type DataType, parseType } from '../sql/types.ts';
import { HeadraceError } from '../support/errors.ts';

/** Readers of a folder of Parquet pass over a name that starts so. */
const FILE_NAME = '_training_set.json';

/** What a training set's rows were made from. It is exported beside them, and stored with each model that learns from them. */
export interface TrainingRecord extends TrainingSet {
  formatVersion: 1;
  pipeline: string;
  runId: string;
  rows: number;
  /** By table. */
  snapshots: Record<string, string>;
  /** By the name of each other input: its delivery, or a lookup file's digest. */
  versions: Record<string, string>;
}

const texts = z.record(z.string(), z.string());
const column = { name: z.string(), type: z.custom<DataType>((type) => parseType(String(type))) };
const recordSchema: z.ZodType<TrainingRecord> = z.object({
  formatVersion: z.literal(1),
  name: z.string(),
  pipeline: z.string(),
  runId: z.string(),
  rows: z.number(),
  label: z.object({ ...column, task: z.enum(TASKS) }).optional(),
  features: z.array(z.object({ ...column, from: z.string().optional() })),
  lookups: z.array(
    z.object({
      table: z.string(),
      keys: texts,
      features: texts,
      asOf: z.string().optional(),
      maxAge: z.string().optional(),
    }),
  ),
  present: z.array(z.string()).optional(),
  snapshots: texts,
  versions: texts,
});

/** The files of a training set, and its record after them. */
export function withRecord(
  files: ExportFile[],
  set: TrainingSet,
  { plan, origin, objects }: { plan: Plan; origin: Origin; objects: ObjectStore },
): ExportFile[] {
  const rows = files.reduce((sum, file) => sum + file.rows, 0);
  const record: TrainingRecord = {
    formatVersion: 1,
    ...set,
    pipeline: plan.id,
    runId: origin.runId,
    rows,
    snapshots: {},
    versions: {},
  };
  for (const input of plan.inputs) {
    const { id } = origin.inputs[input.name] ?? {};
    if (id === undefined) continue;
    if (input.kind === 'table') record.snapshots[tableId(input.table)] = id;
    else record.versions[input.name] = id;
  }
  const body = Buffer.from(`${JSON.stringify(record, null, 2)}\n`);
  return [...files, { name: FILE_NAME, rows: 0, partition: [], storeAs: (key) => objects.write(key, body) }];
}

/** Of its latest export. Nothing, if there has been none. */
export async function readTrainingRecord(
  objects: ObjectStore,
  app: string,
  name: string,
): Promise<TrainingRecord | undefined> {
  const key = ['service', app, EXPORTS_FOLDER, TRAINING_FOLDER, name, FILE_NAME].join('/');
  const body = await objects.read(key);
  try {
    return body && recordSchema.parse(JSON.parse(String(body)));
  } catch {
    throw new HeadraceError(`${objects.uri(key)} has been changed since it was exported. Run its pipeline again.`);
  }
}
