import type { FeatureLookup, TrainingSet } from '../../model/features.ts';
import type { Place } from '../../model/problems.ts';
import type { DatasetColumn } from '../../sql/copies.ts';
import type { TypedColumn } from '../../sql/types.ts';
import { isRunTime } from '../../steps/features/lookup.ts';
import { sameName } from '../../support/words.ts';
import type { Ways } from './ways.ts';

type Feature = TypedColumn & { origin: DatasetColumn };

/**
 * The lookups that give the features again with none of the steps between them. Those steps may have given one name to
 * several values, so each value gets a name of its own, and what no feature rests on is left out.
 */
export function recipeFor(features: Feature[], ways: Ways, place: Place): Omit<TrainingSet, 'name' | 'label'> {
  const names = new Names();
  /** By the relation that each made, the lookups and the columns that are wanted of them. */
  const wanted = new Map<string, { lookup: FeatureLookup; columns: Set<string> }>();
  const want = (origin: DatasetColumn, usedAs: string): void => {
    const lookup = ways.fetched(origin);
    if (!lookup) {
      if (!names.give(origin, [usedAs, origin.column]))
        place.report(
          `"${usedAs}" names different values before and after a step, so a model could not tell which to take. Give one of them another name.`,
        );
      return;
    }
    const columns = wanted.get(origin.dataset)?.columns ?? new Set();
    wanted.set(origin.dataset, { lookup, columns: columns.add(origin.column) });
    for (const name of columnsUsedBy(lookup)) want(ways.usedBy(origin.dataset, name), name);
  };
  // A feature that the rows must bring keeps its name, so those come first.
  for (const { origin, name } of features.toSorted(
    (a, b) => Number(!!ways.fetched(a.origin)) - Number(!!ways.fetched(b.origin)),
  ))
    want(origin, name);

  const inOrder = [...wanted].sort(([a], [b]) => ways.compare(a, b));
  const lookups = inOrder.map(([dataset, { lookup, columns }]) => {
    const used = (name: string): string => names.of(ways.usedBy(dataset, name), name);
    const fetched = Object.entries(lookup.features).filter(([name]) => columns.has(name));
    return {
      ...lookup,
      keys: Object.fromEntries(Object.entries(lookup.keys).map(([ours, theirs]) => [used(ours), theirs])),
      features: Object.fromEntries(fetched.map(([column, theirs]) => [names.invent({ dataset, column }), theirs])),
      asOf: lookup.asOf === undefined || isRunTime(lookup.asOf) ? lookup.asOf : used(lookup.asOf),
    };
  });
  const [time, ...otherTimes] = timesOf(lookups);
  const origin = time === undefined || otherTimes.length ? undefined : names.originOf(time);
  return {
    present: time && origin && ways.isRead(origin) ? [...new Set([time, origin.column])] : undefined,
    features: features.map(({ origin, ...feature }) => ({
      ...feature,
      from: ways.fetched(origin) && names.of(origin),
    })),
    lookups,
  };
}

export function columnsUsedBy({ keys, asOf }: FeatureLookup): string[] {
  return [...Object.keys(keys), ...(asOf === undefined || isRunTime(asOf) ? [] : [asOf])];
}

export function fetchedBy(lookups: FeatureLookup[]): string[] {
  return lookups.flatMap(({ features }) => Object.keys(features));
}

/** What the lookups go by, but for times that they fetch themselves. */
export function timesOf(lookups: FeatureLookup[]): string[] {
  const fetched = fetchedBy(lookups);
  return [...new Set(lookups.flatMap(({ asOf }) => (asOf === undefined || fetched.includes(asOf) ? [] : asOf)))];
}

/** A name stands for one value, though a value may have several. */
class Names {
  private readonly given: (DatasetColumn & { name: string })[] = [];

  /** The first of the names that is free for it. */
  give(origin: DatasetColumn, candidates: string[]): string | undefined {
    const name = candidates.find((each) =>
      this.given.every((other) => !sameName(other.name, each) || isSame(other, origin)),
    );
    if (name !== undefined) this.given.push({ ...origin, name });
    return name;
  }

  invent(origin: DatasetColumn): string {
    const numbered = this.given.map((_, index) => `${origin.column}_${index + 2}`);
    return this.give(origin, [origin.column, ...numbered]) ?? origin.column;
  }

  originOf(name: string): DatasetColumn | undefined {
    return this.given.find((each) => each.name === name);
  }

  of(origin: DatasetColumn, preferred?: string): string {
    const own = this.given.filter((each) => isSame(each, origin)).map(({ name }) => name);
    return own.find((name) => name === preferred) ?? own[0] ?? origin.column;
  }
}

function isSame(a: DatasetColumn, b: DatasetColumn): boolean {
  return a.dataset === b.dataset && a.column === b.column;
}
