import type { FeatureTable } from '../model/features.ts';
import type { Place } from '../model/problems.ts';
import type { BoundDataset } from '../sql/bind/index.ts';
import { dataset as relationOf } from '../sql/build.ts';
import { tieBreakers } from '../sql/shape.ts';
import type { Query } from '../sql/tree.ts';
import type { InnerContext, ModelRequest, StepFacts, Tallied } from '../steps/inner.ts';
import type { Dataset, Step } from '../steps/step.ts';
import { BadReferenceError, messageOf } from '../support/errors.ts';
import type { Datasets } from './datasets.ts';
import type { ModelInput } from './features/model-input.ts';
import type { PlanInput, TableInput } from './plan.ts';
import { columnAt } from './written.ts';

/** What steps can name beside the pipeline's datasets. Each reports why it has nothing to give. */
export interface Consultable {
  featureTable(name: string, place: Place): (TableInput & { features: FeatureTable }) | undefined;
  model(request: ModelRequest, rows: BoundDataset, place: Place): ModelInput | undefined;
}

/** All that a step has asked for, not yet bound. */
export interface Built {
  query: Query;
  guards: { query: Query; message: string }[];
  rejects?: { query: Query; message: string; blamed: string[] };
  tally?: { of: Tallied; query: Query };
  facts?: StepFacts;
}

interface Setting {
  name: string;
  input: BoundDataset;
  datasets: Datasets;
  consultable: Consultable;
  place: Place;
}

/** Ends a step's `build` when a dataset that it needs is unknown or hidden. */
class NoDataset extends Error {}

export function buildStep(step: Step, options: unknown, setting: Setting): Built | undefined {
  const asked: Omit<Built, 'query'> = { guards: [] };
  try {
    const query = step.build(options, contextFor(setting, asked));
    if (!['select', 'set', 'statement'].includes(query?.kind))
      throw new TypeError('"build" must return a query, such as select(input)');
    return { ...asked, query };
  } catch (error) {
    if (error instanceof BadReferenceError) throw error;
    if (!(error instanceof NoDataset)) setting.place.report(`The step "${step.name}" failed: ${messageOf(error)}`);
    return undefined;
  }
}

function contextFor({ datasets, consultable, place, ...own }: Setting, asked: Omit<Built, 'query'>): InnerContext {
  const input = seenAs(own.name, own.input);
  const admit = ({ name, shape }: PlanInput): Dataset => {
    const dataset = { ...shape, relation: name };
    datasets.set(name, dataset);
    return seenAs(name, dataset);
  };
  return {
    input,
    dataset: (name) => seenAs(name, needed(datasets.get(name, place))),
    column: (name, of = input) => {
      const found = columnAt(name, of, place);
      return found && !('broken' in found) ? found : undefined;
    },
    report: (message, near) => place.near(near).report(message),
    failIfAny: (query, message) => asked.guards.push({ query, message }),
    featureTable: (name) => {
      const table = needed(consultable.featureTable(name, place.at('table')));
      return { ...admit(table), features: table.features };
    },
    predictions: (request) => {
      const model = needed(consultable.model(request, own.input, place));
      return { ...admit(model), keys: model.keys };
    },
    tally: (of, query) => Object.assign(asked, { tally: { of, query } }),
    quarantine: (query, blamed, message) => Object.assign(asked, { rejects: { query, blamed, message } }),
    note: (facts) => Object.assign(asked, { facts }),
  };
}

function needed<T>(dataset: T | undefined): T {
  if (!dataset) throw new NoDataset();
  return dataset;
}

function seenAs(name: string, dataset: BoundDataset): Dataset {
  return { name, columns: dataset.columns, relation: relationOf(name), order: tieBreakers(dataset) };
}
