import picomatch from 'picomatch';
import type { Lake, LandedVersion } from '../lake/adapters.ts';
import { tableId } from '../model/table-name.ts';
import { drivingSource, type Plan, type SourceInput } from '../plan/plan.ts';
import type { PinnedInputs } from './inputs.ts';
import { type Delivery, Ledger, type Withdrawal } from './ledger.ts';
import { isDueToContent } from './readiness.ts';

export function sourcesOf(plan: Plan): SourceInput[] {
  return plan.inputs.filter((input) => input.kind === 'source');
}

export function matches({ pattern }: SourceInput, key: string): boolean {
  return key === pattern || picomatch.isMatch(key, pattern, { dot: true, noextglob: true });
}

export function reads(plan: Plan, key: string): boolean {
  return sourcesOf(plan).some((input) => matches(input, key));
}

export async function lacksATable({ catalog }: Lake, { targets }: Plan): Promise<boolean> {
  for (const target of targets) if (target.kind === 'table' && !(await catalog.load(target.table))) return true;
  return false;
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

  /** Gives the files that landed earlier to each pipeline that is new, reads other paths or has a table to fill. */
  async catchUp(): Promise<void> {
    const stored = new Set((await this.lake.catalog.list()).map(tableId));
    for (const plan of this.plans.filter((each) => sourcesOf(each).length > 0)) {
      const before = await this.ledger.subscription(plan);
      const patterns = sourcesOf(plan).map(({ pattern }) => pattern);
      const tables = plan.targets.filter(({ kind }) => kind === 'table').map(({ id }) => id);
      const gainedTable =
        tables.some((table) => !before?.tables.includes(table)) || (await this.hasLostTable(plan, stored));
      if (!gainedTable && JSON.stringify(before) === JSON.stringify({ patterns, tables })) continue;
      for await (const delivery of this.ledger.deliveriesOf(plan.app)) {
        if (delivery.repeats === undefined) await this.offer(plan, delivery, gainedTable);
      }
      await this.ledger.subscribe(plan, { patterns, tables });
    }
    for (const version of await this.lake.landing.abandoned()) await this.dispatch(version);
  }

  /** The bad earlier versions of a file that a pipeline has yet to load, which this one takes the place of. */
  async correctedBy(plan: Plan, delivery: Delivery, inputs: PinnedInputs): Promise<Delivery[]> {
    const { landing } = this.lake;
    const corrected: Delivery[] = [];
    for (let version = await landing.previous(delivery); version; version = await landing.previous(version)) {
      if ((await this.ledger.delivery(version))?.repeats !== undefined) continue;
      const entry = await this.ledger.queued(plan, version.id);
      if (!entry || !isDueToContent(plan, entry.attempt, inputs)) break;
      corrected.push(entry.delivery);
    }
    return corrected;
  }

  async giveUp(plan: Plan, delivery: Delivery): Promise<void> {
    const targets = plan.targets.filter(({ kind }) => kind !== 'display').map(({ id }) => id);
    await this.ledger.withdraw(delivery.id, { pipeline: plan.id, targets });
    await this.ledger.dequeue(plan, delivery);
  }

  /** Whether the pipeline has loaded files into a table that is gone. `stored` may lack one that was made just now. */
  private async hasLostTable(plan: Plan, stored: Set<string>): Promise<boolean> {
    if (plan.targets.every(({ kind, id }) => kind !== 'table' || stored.has(id))) return false;
    return (await this.ledger.hasLoaded(plan)) && lacksATable(this.lake, plan);
  }

  private async offer(plan: Plan, delivery: Delivery, gainedTable: boolean): Promise<void> {
    for (const input of sourcesOf(plan).filter((each) => matches(each, delivery.key))) {
      if (input !== drivingSource(plan)) {
        if (delivery.repeats === undefined) await this.ledger.noteMatch(input.pattern, delivery);
        continue;
      }
      const loaded = await this.ledger.isLoaded(plan, delivery.id);
      if ((!loaded || gainedTable) && !(await this.isWithdrawn(plan, delivery)))
        await this.ledger.enqueue(plan, { delivery, tablesOnly: loaded });
    }
  }

  /** A file that one pipeline gave up is given up for all, unless another has loaded it. */
  private async isWithdrawn(plan: Plan, { id }: Delivery): Promise<boolean> {
    const withdrawals = await this.ledger.withdrawals(id);
    if (withdrawals.length === 0) return false;
    const isOurs = ({ pipeline, targets }: Withdrawal): boolean =>
      pipeline === plan.id || plan.targets.some((target) => targets.includes(target.id));
    if (withdrawals.some(isOurs)) return true;
    for (const other of this.plans) if (await this.ledger.isLoaded(other, id)) return false;
    return true;
  }

  private async originalOf(version: LandedVersion): Promise<string | undefined> {
    const previous = await this.lake.landing.previous(version);
    if (previous?.sha256 !== version.sha256) return undefined;
    const known = await this.ledger.delivery(previous);
    return (known ? known.repeats : await this.originalOf(previous)) ?? previous.id;
  }
}
