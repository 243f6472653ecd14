import type { Place } from '../model/problems.ts';
import type { BoundDataset } from '../sql/bind/index.ts';
import { unknown } from '../support/words.ts';

/** The datasets of a pipeline at one point among its steps. */
export class Datasets {
  /** By name in small letters. A dataset whose columns a reported mistake hides is undefined. */
  private readonly byName = new Map<string, BoundDataset | undefined>();

  /** `first` is what steps and targets work on unless they say otherwise. */
  constructor(readonly first: string) {}

  get known(): Map<string, BoundDataset> {
    return new Map([...this.byName].flatMap(([name, dataset]) => (dataset ? [[name, dataset] as const] : [])));
  }

  has(name: string): boolean {
    return this.byName.has(name.toLowerCase());
  }

  set(name: string, dataset: BoundDataset | undefined): void {
    this.byName.set(name.toLowerCase(), dataset);
  }

  /** Reports a name that no dataset has. */
  get(name: string, place: Place): BoundDataset | undefined {
    const hint = name.includes('.') ? ' A table or file must be named under "inputs" first.' : '';
    if (!this.has(name)) place.near(name).report(unknown('dataset', name, this.byName.keys()) + hint);
    return this.byName.get(name.toLowerCase());
  }
}
