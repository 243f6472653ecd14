import picomatch from 'picomatch';
import type { Lake, LandedVersion } from '../lake/adapters.ts';
import { drivingSource, type Plan, type SourceInput } from '../plan/plan.ts';
import { type Delivery, Ledger } from './ledger.ts';

export function sourcesOf(plan: Plan): SourceInput[] {
  return plan.inputs.filter((input) => input.kind === 'source');
}

export function matches({ pattern }: SourceInput, key: string): boolean {
  return key === pattern || picomatch.isMatch(key, pattern, { dot: true, noextglob: true });
}

/** Turns landed versions into deliveries, and queues each for the pipelines that it drives. */
export class Dispatcher {
  private readonly ledger: Ledger;

  constructor(
    private readonly lake: Lake,
    private readonly plans: Plan[],
  ) {
    this.ledger = new Ledger(lake.store);
  }

  /** Safe to repeat: a version is registered last, and one already registered is ignored. */
  async dispatch(version: LandedVersion): Promise<void> {
    if (!(await this.ledger.delivery(version))) {
      const delivery: Delivery = { ...version, repeats: await this.originalOf(version) };
      for (const plan of this.plans) await this.offer(plan, delivery, false);
      await this.ledger.register(delivery);
    }
    await this.lake.landing.acknowledge(version);
  }

  /** Gives the files that landed earlier to each pipeline that is new, reads other paths or has gained a table. */
  async catchUp(): Promise<void> {
    for (const plan of this.plans.filter((each) => sourcesOf(each).length > 0)) {
      const before = await this.ledger.subscription(plan);
      const patterns = sourcesOf(plan).map(({ pattern }) => pattern);
      const tables = plan.targets.filter(({ kind }) => kind === 'table').map(({ id }) => id);
      if (JSON.stringify(before) === JSON.stringify({ patterns, tables })) continue;
      const gainedTable = tables.some((table) => !before?.tables.includes(table));
      for await (const delivery of this.ledger.deliveriesOf(plan.app)) {
        if (delivery.repeats === undefined) await this.offer(plan, delivery, gainedTable);
      }
      await this.ledger.subscribe(plan, { patterns, tables });
    }
    for (const version of await this.lake.landing.abandoned()) await this.dispatch(version);
  }

  private async offer(plan: Plan, delivery: Delivery, gainedTable: boolean): Promise<void> {
    for (const input of sourcesOf(plan).filter((each) => matches(each, delivery.key))) {
      if (input !== drivingSource(plan)) {
        if (delivery.repeats === undefined) await this.ledger.noteMatch(input.pattern, delivery);
        continue;
      }
      const loaded = await this.ledger.isLoaded(plan, delivery.id);
      if (!loaded || gainedTable) await this.ledger.enqueue(plan, { delivery, tablesOnly: loaded });
    }
  }

  private async originalOf(version: LandedVersion): Promise<string | undefined> {
    const previous = await this.lake.landing.previous(version);
    if (previous?.sha256 !== version.sha256) return undefined;
    const known = await this.ledger.delivery(previous);
    return (known ? known.repeats : await this.originalOf(previous)) ?? previous.id;
  }
}
