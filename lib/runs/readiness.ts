import { drivingSource, type Plan } from '../plan/plan.ts';
import type { PinnedInputs } from './inputs.ts';
import type { Attempt } from './ledger.ts';

/* Which work is due: pure functions of the graph, the ledger and the request. */

/** What the user asked for. Whatever is merely behind its inputs is due under any request. */
export interface Request {
  /** The pipelines to run even if they are manual, scheduled or up to date. */
  named: ReadonlySet<string>;
  /** The pipelines whose failures get another try, and whose outcome the user waits for. */
  concerned: ReadonlySet<string>;
}

/** The pipelines given, and all that their writes would start. `plans` are in the order of the graph. */
export function withDependants(plans: Plan[], ids: Iterable<string>): Set<string> {
  const reached = new Set(ids);
  for (const plan of plans) if (plan.automatic && plan.upstream.some((id) => reached.has(id))) reached.add(plan.id);
  return reached;
}

export function mayRun(plan: Plan, { named }: Request): boolean {
  return plan.automatic || named.has(plan.id);
}

/** For a queued delivery. One bad file must not make every later drop fail, so most failures wait to be asked for. */
export function isDeliveryDue(
  plan: Plan,
  attempt: Attempt | undefined,
  inputs: PinnedInputs,
  { named }: Request,
): boolean {
  if (attempt?.status === 'waiting') return inputs.missing.length === 0 || named.has(plan.id);
  if (attempt?.status !== 'failed' || attempt.blame === 'machine') return true;
  if (attempt.blame === 'reference' && attempt.inputs !== inputs.fingerprint) return true;
  return named.has(plan.id) && (attempt.blame !== 'delivery' || attempt.definitionHash !== plan.definitionHash);
}

/** Whether a failure was its file's fault, given that another file loads now with this plan and these inputs. */
export function isDueToContent(plan: Plan, attempt: Attempt | undefined, inputs: PinnedInputs): boolean {
  if (attempt?.blame !== 'rows' && attempt?.blame !== 'reference') return attempt?.blame === 'delivery';
  return attempt.definitionHash === plan.definitionHash && attempt.inputs === inputs.fingerprint;
}

/** For a pipeline that no delivery drives. */
export function isRefreshDue(
  plan: Plan,
  attempt: Attempt | undefined,
  inputs: PinnedInputs,
  { named, concerned }: Request,
): boolean {
  if (named.has(plan.id)) return true;
  const nothingHasCome = inputs.missing.length > 0 && inputs.present.every(({ input }) => input.kind === 'lookup');
  if (nothingHasCome) return false;
  if (attempt?.inputs !== inputs.fingerprint || attempt.status === 'running') return true;
  if (attempt.status === 'waiting') return inputs.missing.length === 0;
  const redefined = attempt.definitionHash !== plan.definitionHash;
  if (attempt.status === 'failed') return attempt.blame === 'machine' || concerned.has(plan.id) || redefined;
  return redefined && concerned.has(plan.id);
}

/** The pipelines that bring a change to this one's inputs, but for those that files drive: a bad file holds up nothing. */
export function refreshedUpstream(plans: Plan[], { upstream }: Plan): Plan[] {
  const wanted = new Set(upstream);
  const found: Plan[] = [];
  for (const plan of plans.toReversed()) {
    if (!wanted.has(plan.id) || !plan.automatic || drivingSource(plan)) continue;
    found.push(plan);
    for (const id of plan.upstream) wanted.add(id);
  }
  return found;
}
