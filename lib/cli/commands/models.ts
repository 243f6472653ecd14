import { readFile } from 'node:fs/promises';
import type { Command } from 'commander';
import { logModel } from '../../features/logging.ts';
import { Models, type ModelVersion } from '../../features/registry.ts';
import { readTrainingRecord } from '../../features/training-record.ts';
import { definitionName } from '../../model/basics.ts';
import type { Project } from '../../plan/compile.ts';
import type { Plan } from '../../plan/plan.ts';
import { HeadraceError, UsageError } from '../../support/errors.ts';
import { listOf, unknown } from '../../support/words.ts';
import { type Context, requireFile } from '../context.ts';
import { toResultSet } from '../formats.ts';

interface LogOptions {
  file: string;
  trainingSet: string;
  output?: string;
}

export function addModels(program: Command, context: Context): void {
  const models = program.command('models').description('list the versions of models, or log a new one');
  models
    .command('list', { isDefault: true })
    .description('list the versions of all models, or of one')
    .argument('[name]', 'a model, as name or app.name')
    .action(async (wanted: string | undefined) => {
      const { apps } = await context.project();
      const all = await context.withLake('read', async (lake) =>
        (await Promise.all(apps.map((app) => new Models(lake, app).all()))).flat(),
      );
      const found = all.filter(({ app, name }) => wanted === undefined || [name, `${app}.${name}`].includes(wanted));
      if (wanted !== undefined && found.length === 0) throw new UsageError(unknown('model', wanted, all));
      show(found, context);
    });
  models
    .command('log')
    .description('store a new version of a model, with the lookups of its training set')
    .argument('<name>', "the model's name")
    .requiredOption('--file <path>', 'the model, in ONNX')
    .requiredOption('--training-set <name>', 'what it has learnt from, as name or app.name')
    .option('--output <name>', 'the output that is the prediction; the first when absent')
    .action(async (name: string, options: LogOptions) => show([await log(name, options, context)], context));
}

async function log(
  spelled: string,
  { file, trainingSet: wanted, output }: LogOptions,
  context: Context,
): Promise<ModelVersion> {
  const { plan, set } = trainingSetNamed(await context.project(), wanted);
  const { app } = plan;
  const name = spelled.startsWith(`${app}.`) ? spelled.slice(app.length + 1) : spelled;
  const [issue] = definitionName.safeParse(name).error?.issues ?? [];
  if (issue) throw new UsageError(`A model's name ${issue.message}.`);
  requireFile(file);
  const bytes = await readFile(file);
  return context.connected('write', async ({ lake, who }) => {
    const trainingSet = await readTrainingRecord(lake.objects, app, set);
    if (!trainingSet)
      throw new HeadraceError(
        `The training set ${set} has not been made here. First: ${context.suggestion(`run ${plan.id}`)}`,
      );
    return logModel(lake, { app, name, file: { name: file, bytes }, trainingSet, output, who });
  });
}

function trainingSetNamed({ plans }: Project, wanted: string): { plan: Plan; set: string } {
  const all = plans.flatMap((plan) =>
    plan.targets.flatMap((target) =>
      target.kind === 'file' && target.trainingSet ? { plan, set: target.trainingSet.name } : [],
    ),
  );
  const fullName = ({ plan, set }: (typeof all)[number]): string => `${plan.app}.${set}`;
  const [found, ...others] = all.filter((each) => [each.set, fullName(each)].includes(wanted));
  if (!found)
    throw new UsageError(
      unknown(
        'training set',
        wanted,
        all.map(({ set }) => set),
      ),
    );
  if (others.length)
    throw new UsageError(
      `Several applications have ${wanted}. Write one of: ${listOf([found, ...others].map(fullName))}.`,
    );
  return found;
}

function show(models: ModelVersion[], context: Context): void {
  const rows = models.map(({ trainingSet: { name, runId, label, features }, ...model }) => ({
    ...model,
    trainingSet: name,
    runId,
    label: label?.name,
    features: features.map((feature) => feature.name).join(', '),
  }));
  context.show(
    toResultSet(rows, ['app', 'name', 'version', 'loggedAt', 'trainingSet', 'runId', 'label', 'features']),
    models,
  );
}
