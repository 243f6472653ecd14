import type { FeatureLookup } from '../../model/features.ts';
import { tableId } from '../../model/table-name.ts';
import { type DatasetColumn, originalOf } from '../../sql/copies.ts';
import { named } from '../../support/words.ts';
import type { Plan, PlanStep } from '../plan.ts';

export type Flow = Pick<Plan, 'inputs' | 'steps'>;

/** Follows columns back through the steps that only copy them. */
export class Ways {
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

  /** Whether it is an input's own, and no step has computed it. */
  isRead({ dataset }: DatasetColumn): boolean {
    return !this.making(dataset);
  }

  /** Of a key or the time of the lookup that made `relation`. */
  usedBy(relation: string, column: string): DatasetColumn {
    return this.back({ dataset: relation, column });
  }

  /** Whichever relation was made earlier comes first. */
  compare(a: string, b: string): number {
    const placeOf = (relation: string): number => this.flow.steps.findIndex((step) => step.relation === relation);
    return placeOf(a) - placeOf(b);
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
      const { dataset, column } = this.usedBy(feature.dataset, ours);
      return dataset === label.dataset && column === theirs;
    });
    return isOwnRow && lookup.features[feature.column] === label.column;
  }

  private making(relation: string): PlanStep | undefined {
    return this.flow.steps.find((step) => step.relation === relation);
  }
}
