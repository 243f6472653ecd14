import type { FeatureTable, TrainingSet } from '../../model/features.ts';
import type { Place } from '../../model/problems.ts';
import { parseTableName, tableId } from '../../model/table-name.ts';
import type { BoundDataset } from '../../sql/bind/index.ts';
import type { ModelRequest } from '../../steps/inner.ts';
import { named, unknown } from '../../support/words.ts';
import type { PipelineNode } from '../graph.ts';
import { type Surroundings, tableInput } from '../inputs.ts';
import type { PlanInput, TableInput } from '../plan.ts';
import type { Consultable } from '../step-context.ts';
import { compileFetching, type Fetching } from './fetching.ts';
import { tableMeant, trainingSetMeant, trainingSetsOf } from './mentions.ts';
import type { ModelInput } from './model-input.ts';
import { compileScoring } from './scoring.ts';

/** The feature tables and models that a pipeline's steps name. They become inputs, and so are pinned, granted and traced. */
export class ImpliedInputs implements Consultable {
  private readonly tables: TableInput[] = [];
  private readonly models: Omit<Fetching, 'plan'>[] = [];

  constructor(
    private readonly pipeline: PipelineNode,
    private readonly around: Surroundings,
  ) {}

  get all(): PlanInput[] {
    return [...this.tables, ...this.models.map(({ input }) => input)];
  }

  /** Reports where a model's lookups do not fit the rows that it is to score. */
  async checkModels(plan: Fetching['plan']): Promise<void> {
    for (const model of this.models) await compileFetching(this.around.database, { ...model, plan });
  }

  featureTable(text: string, place: Place): (TableInput & { features: FeatureTable }) | undefined {
    const { app, value } = this.pipeline;
    const name = tableMeant(text, value);
    const { where, incremental } = (name !== text && value.inputs[text]) || {};
    if (where !== undefined || incremental)
      place.report(`A lookup sees the whole of a feature table, and "${text}" is only part. Write ${name} here.`);
    const table = parseTableName(name, app);
    const id = typeof table === 'string' ? name : tableId(table);
    const known = named(this.tables, id);
    const input = known ?? tableInput(id, name, this.pipeline, this.around.tables, place);
    if (!input) return undefined;
    if (!input.features) {
      place.report(`${name} is not a feature table. Write it with a "features" target, or use "lookup".`);
      return undefined;
    }
    if (!known) this.tables.push(input);
    return { ...input, features: input.features };
  }

  model({ trainingSet, ...request }: ModelRequest, rows: BoundDataset, place: Place): ModelInput | undefined {
    const set = this.trainingSet({ ...request, trainingSet }, place);
    if (!set?.lookups.every(({ table }) => this.featureTable(table, place))) return undefined;
    const scoring = compileScoring(request, set, rows, place);
    const input: ModelInput | undefined = scoring && { ...scoring, name: `model ${this.models.length + 1}` };
    if (input) this.models.push({ input, set, place });
    return input;
  }

  private trainingSet(request: ModelRequest, place: Place): TrainingSet | undefined {
    const { app } = this.pipeline;
    const { definitions, trainingSets } = this.around;
    const all = definitions.pipelines.filter((each) => each.app === app).flatMap(trainingSetsOf);
    const name = trainingSetMeant(request, all);
    if (!all.includes(name) && !definitions.invalid.some((each) => each.app === app))
      place
        .near(name)
        .report(`${unknown('training set', name, all)} Name the one that the model learns from, with "trainingSet".`);
    return trainingSets.get(`${app}.${name}`);
  }
}
