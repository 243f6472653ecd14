import type { FeatureLookup, Task, TrainingSet, TrainingSetDefinition } from '../../model/features.ts';
import type { Place } from '../../model/problems.ts';
import { tableId } from '../../model/table-name.ts';
import { type DatasetColumn, originalOf } from '../../sql/copies.ts';
import type { Column, Shape } from '../../sql/shape.ts';
import { isNumeric, isWhole } from '../../sql/types.ts';
import { datasetsRead } from '../../sql/walk.ts';
import type { TrainingRows } from '../../steps/features/training-rows.ts';
import { named } from '../../support/words.ts';
import type { Plan, PlanStep } from '../plan.ts';
import { columnAt } from '../written.ts';

type Flow = Pick<Plan, 'inputs' | 'steps'>;

export function trainingRowsOf(
  definition: TrainingSetDefinition,
  shape: Shape,
  place: Place,
): TrainingRows | undefined {
  const excluded = (definition.exclude ?? []).map((name) => columnAt(name, shape, place.at('exclude')));
  const columns = shape.columns.filter((column) => !excluded.includes(column)).map(({ name }) => name);
  const column = definition.label === undefined ? undefined : columnAt(definition.label, shape, place.at('label'));
  if (columns.every((name) => name === column?.name)) place.report('This leaves no feature to learn from.');
  else if (definition.label === undefined) return { columns };
  else if (column && excluded.includes(column)) place.at('exclude').report('The label cannot be excluded.');
  else if (column && !column.broken) {
    const task = taskFor(column, definition.task, place.at('label'));
    return task && { columns, label: { name: column.name, type: column.type, task } };
  }
  return undefined;
}

function taskFor({ name, type }: Column, given: Task | undefined, place: Place): Task | undefined {
  const isClass = type === 'boolean' || type === 'string';
  if (!isNumeric(type) && (!isClass || given === 'regression'))
    place.report(`Wrong type: "${name}" is ${type}, which cannot be a label${given ? ` for ${given}` : ''}.`);
  else if (isWhole(type) && !given)
    place.report(`"${name}" could be a class or an amount. Add "task: classification" or "task: regression".`);
  else return given ?? (isClass ? 'classification' : 'regression');
  return undefined;
}

/** `made` is the step that has given the rows their final form. */
export function describeTrainingSet(
  name: string,
  rows: TrainingRows,
  made: PlanStep,
  flow: Flow,
  place: Place,
): TrainingSet {
  const ways = new Ways(flow);
  const start = (column: string): DatasetColumn => ways.back({ dataset: made.input ?? '', column });
  const lookups = ways.leadingTo(made.input).flatMap(({ lookup }) => lookup ?? []);
  const features = made.shape.columns
    .filter((column) => column.name !== rows.label?.name)
    .map(({ name, type }) => ({ name, type, from: ways.fetched(start(name)) && start(name).column }));
  const type = rows.label && named(made.shape.columns, rows.label.name)?.type;
  if (!rows.label || !type) return { name, features, lookups };

  const label = start(rows.label.name);
  const giveaway = ways.fetched(label) ? rows.label : features.find((each) => ways.isSame(label, start(each.name)));
  if (giveaway)
    place
      .at('label')
      .report(
        `The label "${rows.label.name}" is used as a feature${giveaway === rows.label ? '' : `, in "${giveaway.name}"`}, so a model would be given its answer. Take the label from the rows themselves, and leave it out of the features.`,
      );
  return { name, label: { ...rows.label, type }, features, lookups };
}

/** Follows columns back through the steps that only copy them. */
class Ways {
  constructor(private readonly flow: Flow) {}

  back(from: DatasetColumn): DatasetColumn {
    const step = this.making(from.dataset);
    const original = step && !this.fetched(from) ? originalOf(step.query, from.column) : undefined;
    return original && 'dataset' in original ? this.back(original) : from;
  }

  /** The lookup that has added the column, if one has. */
  fetched({ dataset, column }: DatasetColumn): FeatureLookup | undefined {
    const { lookup } = this.making(dataset) ?? {};
    return lookup && Object.hasOwn(lookup.features, column) ? lookup : undefined;
  }

  /** In their order. */
  leadingTo(relation: string | undefined): PlanStep[] {
    const wanted = new Set([relation]);
    const found = this.flow.steps.toReversed().filter((step) => {
      if (wanted.has(step.relation)) for (const read of datasetsRead(step.query)) wanted.add(read);
      return wanted.has(step.relation);
    });
    return found.reverse();
  }

  /** Whether a feature is a copy of the label, or is looked up from the very cell of a table that the label was read from. */
  isSame(label: DatasetColumn, feature: DatasetColumn): boolean {
    const lookup = this.fetched(feature);
    if (!lookup) return feature.dataset === label.dataset && feature.column === label.column;
    const input = named(this.flow.inputs, label.dataset);
    if (input?.kind !== 'table' || tableId(input.table) !== lookup.table) return false;
    const { timestamp = '' } = input.features ?? {};
    const matched = [...Object.entries(lookup.keys), ...(lookup.asOf ? [[lookup.asOf, timestamp] as const] : [])];
    const isOwnRow = matched.every(([ours, theirs]) => {
      const { dataset, column } = this.back({ dataset: feature.dataset, column: ours });
      return dataset === label.dataset && column === theirs;
    });
    return isOwnRow && lookup.features[feature.column] === label.column;
  }

  private making(relation: string): PlanStep | undefined {
    return this.flow.steps.find((step) => step.relation === relation);
  }
}
