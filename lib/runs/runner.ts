import { drivingSource, type Plan, type SourceInput } from '../plan/plan.ts';
import { listOf } from '../support/words.ts';
import { Claims } from './claims.ts';
import { Dispatcher, lacksATable, matches, reads } from './dispatch.ts';
import type { Hub, Job } from './execution.ts';
import { type PinnedInputs, pinDelivery, pinInputs } from './inputs.ts';
import { type Attempt, Ledger, type Queued } from './ledger.ts';
import { conduct, type Outcome, skip } from './life.ts';
import { isDeliveryDue, isRefreshDue, mayRun, type Request, refreshedUpstream, withDependants } from './readiness.ts';

export interface Dropped {
  /** Where it lands, starting with the application. */
  key: string;
  path: string;
}

/** Runs what is due in this process, one pipeline after another, until nothing is. Serves one request. */
export class LocalRunner {
  private readonly outcomes: Outcome[] = [];
  /** Each piece of work is tried once with the same inputs, whatever comes of it. */
  private readonly tried = new Set<string>();
  private readonly ledger: Ledger;
  private readonly claims: Claims;
  private readonly dispatcher: Dispatcher;
  private request: Request = { named: new Set(), concerned: new Set() };

  constructor(
    private readonly hub: Hub,
    private readonly onOutcome?: (outcome: Outcome) => void,
  ) {
    this.ledger = new Ledger(hub.lake.store);
    this.claims = new Claims(hub.lake);
    this.dispatcher = new Dispatcher(hub.lake, hub.plans);
  }

  drop(files: Dropped[]): Promise<Outcome[]> {
    const { plans, lake } = this.hub;
    const readers = plans.filter((plan) => files.some(({ key }) => reads(plan, key)));
    return this.serve(
      {
        named: new Set(),
        concerned: withDependants(
          plans,
          readers.map(({ id }) => id),
        ),
      },
      async () => {
        for (const { key, path } of files) {
          this.hub.progress?.(`landing ${key}`);
          const version = await lake.landing.land(key, path);
          // Claimed before it is queued, so that whoever drops a file is the one to hear how it went.
          for (const plan of readers) {
            const source = drivingSource(plan);
            if (plan.automatic && source && matches(source, key)) await this.claims.take(workOf(plan, version.id));
          }
          await this.dispatcher.dispatch(version);
        }
      },
    );
  }

  /** Runs the pipelines given. With none, gives the failures of all automatic ones another try. */
  run(named: Plan[]): Promise<Outcome[]> {
    const { plans } = this.hub;
    const chosen = named.length ? named : plans.filter((plan) => plan.automatic);
    const forced = named.length ? named : chosen.filter(drivingSource);
    const request = {
      named: new Set(forced.map(({ id }) => id)),
      concerned: withDependants(
        plans,
        chosen.map(({ id }) => id),
      ),
    };
    return this.serve(request, undefined, named);
  }

  private async serve(request: Request, land?: () => Promise<void>, mustAnswer: Plan[] = []): Promise<Outcome[]> {
    this.request = request;
    try {
      await this.dispatcher.catchUp();
      await land?.();
      for (let before = -1; before < this.tried.size; ) {
        before = this.tried.size;
        for (const plan of this.hub.plans.filter((each) => mayRun(each, request))) {
          const source = drivingSource(plan);
          await (source ? this.loadDeliveries(plan, source) : this.refresh(plan));
          if (request.named.has(plan.id) && !this.hasAnswered(plan))
            await this.sayIdle(plan, mustAnswer.includes(plan));
        }
      }
      return this.outcomes;
    } finally {
      await this.claims.releaseAll();
    }
  }

  private async loadDeliveries(plan: Plan, source: SourceInput): Promise<void> {
    const queue = await this.ledger.queue(plan);
    const inputs = queue.length ? await pinInputs(this.hub.lake, plan) : undefined;
    for (const { delivery, attempt } of queue) {
      const work = workOf(plan, delivery.id);
      if (!inputs || !isDeliveryDue(plan, attempt, inputs, this.request) || !(await this.claims.take(work))) continue;
      // Read again under the claim: another process may have just finished it.
      const entry = await this.ledger.queued(plan, delivery.id);
      if (entry)
        await (delivery.repeats === undefined
          ? this.load(plan, source, entry)
          : this.answerRepeat(plan, source, entry, delivery.repeats));
      await this.claims.release(work);
    }
  }

  private async load(plan: Plan, source: SourceInput, entry: Queued, asked = false): Promise<void> {
    const { delivery, attempt: before } = entry;
    const inputs = await pinInputs(this.hub.lake, plan);
    if (
      !(asked || isDeliveryDue(plan, before, inputs, this.request)) ||
      !this.isFirstTry(workOf(plan, delivery.id), inputs)
    )
      return;
    const targets = plan.targets.filter(({ kind }) => kind === 'table' || !entry.tablesOnly);
    const job: Job = {
      plan,
      inputs: [pinDelivery(source, delivery), ...inputs.present],
      delivery,
      targets,
      repeat: false,
    };
    const corrected = await this.dispatcher.correctedBy(plan, delivery, inputs);
    const note = async (attempt: Attempt): Promise<void> => {
      if (attempt.status !== 'succeeded' && attempt.status !== 'skipped')
        return this.ledger.requeue(plan, { ...entry, attempt });
      for (const bad of corrected) await this.dispatcher.giveUp(plan, bad);
      await this.ledger.dequeue(plan, delivery, attempt.runId);
    };
    const trigger = plan.automatic ? 'file' : 'manual';
    this.report(await conduct(this.hub, job, { trigger, inputs, before, corrected, note }));
  }

  /** The same content again finishes or retries the first delivery's work, and is otherwise a skipped run. */
  private async answerRepeat(plan: Plan, source: SourceInput, { delivery }: Queued, originalId: string): Promise<void> {
    const work = workOf(plan, originalId);
    await this.waitFor(plan, work);
    const original = await this.ledger.queued(plan, originalId);
    if (original) await this.load(plan, source, original, true);
    else {
      const job: Job = { plan, inputs: [pinDelivery(source, delivery)], delivery, targets: [], repeat: false };
      this.report(await skip(this.hub, job, 'file', 'It has the same content as the version before it.'));
    }
    await this.ledger.dequeue(plan, delivery);
    await this.claims.release(work);
  }

  private async refresh(plan: Plan): Promise<void> {
    const { named, concerned } = this.request;
    const inputs = await pinInputs(this.hub.lake, plan);
    if (!named.has(plan.id) && inputs.missing.length === 0) inputs.missing.push(...(await this.staleUpstream(plan)));
    const isDue = async (attempt: Attempt | undefined): Promise<boolean> =>
      isRefreshDue(plan, attempt, inputs, this.request) ||
      (concerned.has(plan.id) && attempt?.status === 'succeeded' && (await lacksATable(this.hub.lake, plan)));
    if (!(await isDue(await this.ledger.lastAttempt(plan)))) return;
    // A run over newer inputs need not wait for one over older ones: receipts keep the newer output.
    const work = workOf(plan, inputs.fingerprint);
    if (concerned.has(plan.id)) await this.waitFor(plan, work);
    else if (!(await this.claims.take(work))) return;
    const before = await this.ledger.lastAttempt(plan);
    if ((await isDue(before)) && this.isFirstTry(work, inputs)) {
      const job: Job = { plan, inputs: inputs.present, targets: plan.targets, repeat: named.has(plan.id) };
      const note = (attempt: Attempt): Promise<void> => this.ledger.noteAttempt(plan, attempt);
      this.report(await conduct(this.hub, job, { trigger: job.repeat ? 'manual' : 'upstream', inputs, before, note }));
    }
    await this.claims.release(work);
  }

  /** A table whose writer has failed is out of step with the others, and a result mixed from them would be false. */
  private async staleUpstream(plan: Plan): Promise<string[]> {
    const needed: string[] = [];
    for (const writer of refreshedUpstream(this.hub.plans, plan)) {
      if ((await this.ledger.lastAttempt(writer))?.status === 'failed') needed.push(`a successful run of ${writer.id}`);
    }
    return needed;
  }

  /** Tells why a pipeline that was asked for did nothing: always if it was named, and else only if files are held. */
  private async sayIdle(plan: Plan, always: boolean): Promise<void> {
    const failed = (await this.ledger.queue(plan)).filter(({ attempt }) => attempt?.status === 'failed');
    if (!always && failed.length === 0) return;
    const files = listOf(failed.map(({ delivery }) => delivery.key));
    const held = failed.length ? ` ${files} failed under this same definition: correct one or the other.` : '';
    const job: Job = { plan, inputs: [], targets: [], repeat: false };
    this.report(await skip(this.hub, job, 'manual', `No new file has landed.${held}`));
  }

  private async waitFor(plan: Plan, work: string): Promise<void> {
    if (await this.claims.take(work)) return;
    this.hub.progress?.(`${plan.id}: waiting for another process that is running it`);
    await this.claims.waitFor(work);
  }

  private isFirstTry(work: string, { fingerprint }: PinnedInputs): boolean {
    const key = `${work} ${fingerprint}`;
    return !this.tried.has(key) && Boolean(this.tried.add(key));
  }

  private hasAnswered({ app, name }: Plan): boolean {
    return this.outcomes.some(({ run }) => run.app === app && run.pipeline === name);
  }

  private report(outcome: Outcome): void {
    this.outcomes.push(outcome);
    this.onOutcome?.(outcome);
  }
}

function workOf(plan: Plan, subject: string): string {
  return `${plan.id} ${subject}`;
}
