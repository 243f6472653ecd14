import { labelOfConnection } from '../model/database.ts';
import { certain } from '../support/errors.ts';
import type { Project } from './compile.ts';
import { isForCheck } from './inputs.ts';
import type { Job, Member } from './job.ts';
import type { Plan, PlanInput } from './plan.ts';
import { pathOfExport, type Store, storeOfInput, storeOfTarget } from './stores.ts';

export interface Vertex {
  kind: Store['kind'] | 'pipeline';
  name: string;
  /** A source's glob. One of `common/` has other files in each application. */
  files?: string;
  /** Where a source's rows or files come from, unless they are sent. */
  origin?: { kind: 'database' | 'sftp' | 'table'; name: string };
  /** An export's name with the ending of its compression, which is no part of its identity. */
  path?: string;
}

/** Points the way that rows flow, or from the pipeline that runs first. */
export interface Edge {
  from: Vertex;
  to: Vertex;
  /** `checks` is a read by a source's `references`. `after` and `fallback` are a job's. */
  type: 'reads' | 'checks' | 'writes' | 'dependsOn' | 'after' | 'fallback';
}

/** All that the pipelines read, follow and write, one pipeline after another. */
export function edgesOfPlans(project: Project, plans: Plan[]): Edge[] {
  return plans.flatMap((plan) => edgesOf(project, plan, []));
}

/** In the job's order, with each fallback after the pipeline that it stands in for. */
export function edgesOfJob(project: Project, { members }: Job): Edge[] {
  const ordered = inOrder(members);
  const ids = new Set(ordered.flatMap(({ pipeline, fallback }) => (fallback ? [pipeline, fallback] : pipeline)));
  return [...ids].flatMap((id) => {
    const plan = certain(
      project.plans.find((each) => each.id === id),
      `the plan of ${id}`,
    );
    const after = members.find(({ pipeline }) => pipeline === id)?.after ?? [];
    const replaced = ordered.filter(({ fallback }) => fallback === id);
    return edgesOf(project, plan, [
      ...after.filter((each) => !plan.upstream.includes(each)).map((each) => between(each, id, 'after')),
      ...replaced.map(({ pipeline }) => between(pipeline, id, 'fallback')),
    ]);
  });
}

function edgesOf(project: Project, plan: Plan, ofJob: Edge[]): Edge[] {
  const self: Vertex = { kind: 'pipeline', name: plan.id };
  const reads = plan.inputs.map(
    (input): Edge => ({
      from: {
        ...storeOfInput(input, plan, project),
        files: input.kind === 'source' ? input.pattern : undefined,
        origin: originOf(input),
      },
      to: self,
      type: isForCheck(input) ? 'checks' : 'reads',
    }),
  );
  const writes = plan.targets.map(
    (target): Edge => ({
      from: self,
      to: { ...storeOfTarget(target, plan), path: pathOfExport(target) },
      type: 'writes',
    }),
  );
  const all = [...ofJob, ...plan.dependsOn.map((id) => between(id, plan.id, 'dependsOn')), ...reads, ...writes];
  return [...new Map(all.map((edge) => [JSON.stringify(edge), edge])).values()];
}

function originOf(input: PlanInput): Vertex['origin'] {
  if (input.kind === 'source') return input.sftp && { kind: 'sftp', name: `${input.sftp.secret}:${input.sftp.path}` };
  if (input.kind !== 'extract') return undefined;
  const { from, label } = input;
  // The label of a query ends in its source's name, which is no table's.
  const isQuery = from.kind === 'database' && 'sql' in from.query;
  return { kind: from.kind, name: isQuery ? labelOfConnection(from.connection) : label };
}

function between(earlier: string, later: string, type: Edge['type']): Edge {
  return { from: { kind: 'pipeline', name: earlier }, to: { kind: 'pipeline', name: later }, type };
}

/** Members come in the graph's order, which a job's own `dependsOn` may change. */
function inOrder(members: Member[]): Member[] {
  const byId = new Map(members.map((member) => [member.pipeline, member]));
  const ordered = new Set<Member>();
  const visit = (member: Member | undefined): void => {
    if (!member || ordered.has(member)) return;
    for (const id of member.after) visit(byId.get(id));
    ordered.add(member);
  };
  for (const member of members) visit(member);
  return [...ordered];
}
