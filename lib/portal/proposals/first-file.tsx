import type { VNode } from 'preact';
import type { Pipeline, PipelineSummary } from '../../api/routes/pipelines.ts';
import type { Proposal } from '../../api/shapes.ts';
import { NameOf } from '../graph/card.tsx';
import { get, getAll, pathOf } from '../requests/client.ts';
import { useLoad } from '../requests/use-load.ts';
import { globOf, LoadFile } from '../runs/load-file.tsx';
import { useSession } from '../session/session.ts';
import { Panel } from '../ui/page.tsx';
import { Failure } from '../ui/states.tsx';

/** Lets an operator try the pipelines that a proposal has brought into force. */
export function FirstFile({ proposal }: { proposal: Proposal }): VNode | null {
  const isOperator = useSession().may('operator', proposal.app);
  const {
    value = [],
    error,
    reload,
  } = useLoad(proposal.id, async (signal) => (isOperator ? pipelinesOf(proposal, signal) : []));
  if (error !== undefined) return <Failure error={error} retry={reload} />;
  return (
    <>
      {value.filter(globOf).map((pipeline) => (
        <Panel
          key={pipeline.id}
          title={`Load a file into ${pipeline.name}`}
          actions={<NameOf kind="pipeline" name={pipeline.id} />}
        >
          <div class="padded narrow">
            <LoadFile pipeline={pipeline} />
          </div>
        </Panel>
      ))}
    </>
  );
}

async function pipelinesOf({ app, changes }: Proposal, signal: AbortSignal): Promise<Pipeline[]> {
  const all = await getAll<PipelineSummary>(['pipelines'], { app, limit: 1000 }, signal);
  const changed = all.filter(({ path }) => changes.some((change) => change.path === path));
  return Promise.all(changed.map(({ id }) => get<Pipeline>(pathOf(['pipelines', id]), signal)));
}
