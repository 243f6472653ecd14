import { DOUBLE, LIST, listValue } from '@duckdb/node-api';
import type { Batch, Predictions, Predictor } from '../../features/predictor.ts';
import { compileFetching, failingPlace, keysRelationOf, keysShapeOf } from '../../plan/features/fetching.ts';
import { PREDICTION, PROBABILITIES } from '../../plan/features/model-input.ts';
import type { Plan } from '../../plan/plan.ts';
import { quoteName, quoteText, typeSql } from '../../sql/duckdb/text.ts';
import { mapConcurrently } from '../../support/collections.ts';
import { BadReferenceError, HeadraceError } from '../../support/errors.ts';
import type { ModelFeed } from '../engine.ts';
import { breachOf, type StepRunner } from './steps.ts';
import type { Workspace } from './workspace.ts';

/** Bounds the memory of a batch, whatever the number of features. */
const VALUES_IN_A_BATCH = 400_000;
const MOST_ROWS_IN_A_BATCH = 50_000;

/** Makes the relation of a model's input: fetches the features of each distinct key, and has them predicted in batches. */
export async function scoreKeys(
  workspace: Workspace,
  steps: StepRunner,
  plan: Plan,
  feed: ModelFeed,
): Promise<{ keys: number; lacking: number }> {
  const { database } = workspace;
  const { input, model } = feed;
  const label = `Version ${model.version} of the model ${model.name}`;
  const relation = keysRelationOf(input);
  const lookups = await compileFetching(database, { plan, input, set: model.trainingSet, place: failingPlace(label) });
  const keyList = input.keys.map(quoteName).join(', ');
  const sensitive = input.shape.columns.flatMap(({ exposures }) => exposures.map(({ field }) => field));
  const keys = await steps.explaining(label, sensitive, () =>
    database.store(quoteName(relation), `SELECT DISTINCT ${keyList} FROM ${quoteName(input.relation)}`),
  );
  steps.rowCounts.set(relation, keys);
  for (const step of lookups) await steps.apply({ ...step, partOf: label, tally: undefined });

  return steps.explaining(label, sensitive, async () => {
    const scoring = new Scoring(workspace, feed, label);
    const lacking = await scoring.gather(quoteName(lookups.at(-1)?.relation ?? relation));
    await scoring.predict(input.whenMissing === 'predict' ? keys : keys - lacking);
    await scoring.publish();
    return { keys, lacking };
  });
}

class Scoring {
  /** The keys and their features, with those that are to be predicted first. Both tables number them in `_row`. */
  private readonly features: string;
  private readonly predictions: string;

  constructor(
    private readonly workspace: Workspace,
    private readonly feed: ModelFeed,
    private readonly label: string,
  ) {
    [this.features, this.predictions] = [quoteName(`${feed.input.name} features`), `${feed.input.name} predictions`];
  }

  /** Tells how many keys lack a feature. */
  async gather(fetched: string): Promise<number> {
    const { input, model } = this.feed;
    const { database } = this.workspace;
    const { features } = model.trainingSet;
    const values = features.map(({ name, type, from = name }, index) => {
      const value =
        type === 'string' ? `coalesce(${quoteName(from)}, '')` : `coalesce(CAST(${quoteName(from)} AS DOUBLE), 'NaN')`;
      return `${value} AS _feature${index}`;
    });
    const lacks = features.map(({ name, from = name }) => `${quoteName(from)} IS NULL`).join(' OR ');
    await database.store(
      this.features,
      `SELECT *, row_number() OVER (ORDER BY _lacks) - 1 AS _row FROM (SELECT ${[...input.keys.map(quoteName), ...values].join(', ')}, ${lacks} AS _lacks FROM ${fetched}) ORDER BY _row`,
    );
    const rows = await database.count(`${this.features} WHERE _lacks`);
    if (rows === 0 || input.whenMissing !== 'fail') return rows;
    const message = 'Some keys lack a feature. Load their features first, or set "whenMissing" to skip';
    throw await breachOf(this.workspace, { shape: keysShapeOf(input), message }, this.label, {
      table: `(FROM ${this.features} WHERE _lacks)`,
      rows,
    });
  }

  async predict(rows: number): Promise<void> {
    const { input, model } = this.feed;
    const { database } = this.workspace;
    const isText = model.trainingSet.label?.type === 'string';
    await database.run(
      `CREATE TABLE ${quoteName(this.predictions)} (_row DOUBLE, value ${isText ? 'VARCHAR' : 'DOUBLE'}${input.probabilities ? ', shares DOUBLE[]' : ''})`,
    );
    if (rows === 0) return;
    const size = Math.min(MOST_ROWS_IN_A_BATCH, Math.ceil(VALUES_IN_A_BATCH / model.trainingSet.features.length));
    const starts = Array.from({ length: Math.ceil(rows / size) }, (_, index) => index * size);
    const predictor = await this.feed.predictorFor(rows);
    try {
      await mapConcurrently(
        starts,
        (start) => this.predictBatch(predictor, start, Math.min(size, rows - start)),
        predictor.atOnce,
      );
    } finally {
      await predictor.close();
    }
  }

  async publish(): Promise<void> {
    const { input, model, scoredAt } = this.feed;
    const values: Record<string, string> = {
      [PREDICTION]: 'predicted.value',
      [PROBABILITIES]: 'predicted.shares',
      model_name: quoteText(model.name),
      model_version: String(model.version),
      scored_at: quoteText(scoredAt),
    };
    const columns = input.shape.columns.map(({ name, type }, index) => {
      const value = index < input.keys.length ? `keyed.${quoteName(name)}` : values[name.slice(input.prefix.length)];
      return `CAST(${value} AS ${typeSql(type)}) AS ${quoteName(name)}`;
    });
    await this.workspace.database.run(
      `CREATE VIEW ${quoteName(input.name)} AS SELECT ${columns.join(', ')} FROM ${this.features} AS keyed
      LEFT JOIN ${quoteName(this.predictions)} AS predicted ON keyed._row = CAST(predicted._row AS BIGINT)`,
    );
  }

  private async predictBatch(predictor: Predictor, start: number, rows: number): Promise<void> {
    const predictions = await predictor.predict(await this.read(start, rows)).catch((error: unknown) => {
      throw error instanceof HeadraceError
        ? new BadReferenceError(`${this.label} has failed. ${error.message}`)
        : error;
    });
    await this.write(start, predictions);
  }

  private async read(start: number, rows: number): Promise<Batch> {
    const { features } = this.feed.model.trainingSet;
    const values = await this.workspace.database.columns(
      `SELECT ${features.map((_, index) => `_feature${index}`).join(', ')} FROM ${this.features} WHERE _row >= ${start} AND _row < ${start + rows} ORDER BY _row`,
    );
    const columns = features.map(({ name, type }, index) => {
      const column = values[index] ?? [];
      return [name, type === 'string' ? column.map(String) : new Float64Array(column as number[])];
    });
    return { rows, columns: Object.fromEntries(columns) };
  }

  private write(start: number, { values, probabilities }: Predictions): Promise<void> {
    const classes = (probabilities?.length ?? 0) / values.length;
    return this.workspace.database.append(this.predictions, (appender) => {
      for (const [row, value] of values.entries()) {
        appender.appendDouble(start + row);
        if (typeof value === 'string') appender.appendVarchar(value);
        else appender.appendDouble(value);
        if (probabilities)
          appender.appendList(listValue([...probabilities.subarray(row * classes, (row + 1) * classes)]), LIST(DOUBLE));
        appender.endRow();
      }
    });
  }
}
