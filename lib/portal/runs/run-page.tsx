import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Pipeline } from '../../api/routes/pipelines.ts';
import type { Accepted } from '../../api/routes/runs.ts';
import type { Run } from '../../api/shapes.ts';
import { Neighbours } from '../graph/neighbours.tsx';
import { StageGraph } from '../graph/stage-graph.tsx';
import { hasStatus, pathOf, send } from '../requests/client.ts';
import { useGet } from '../requests/use-load.ts';
import { useSession } from '../session/session.ts';
import { hrefOf } from '../shell/address.ts';
import { RunStatus } from '../ui/badges.tsx';
import { useAction } from '../ui/form.tsx';
import { Page, Panel } from '../ui/page.tsx';
import { Await, Empty, Failure, Notice } from '../ui/states.tsx';
import { pipelineOf } from './columns.tsx';
import { Following } from './following.tsx';
import { progressOf } from './progress.ts';
import { Quarantine } from './quarantine.tsx';
import { RowFlow } from './row-flow.tsx';
import { RunFacts } from './run-facts.tsx';

/** The error of a failed volume check names the flag that overrides it. */
const VOLUME_REMEDY = '--accept-volume';

export function RunPage({ id }: { id: string }): VNode {
  const loaded = useGet<Run>(['runs', id], {}, { pollWhile: ({ status }) => status === 'running' });
  const { may } = useSession();
  const action = useAction();
  const [replayed, setReplayed] = useState<Accepted>();
  const [isCancelling, setCancelling] = useState(false);
  const run = loaded.value;

  const ask = <Reply,>(what: string, body?: object): Promise<Reply> => send('POST', pathOf(['runs', id, what]), body);
  const replay = async (acceptVolume?: boolean): Promise<void> => setReplayed(await ask('replay', { acceptVolume }));
  const cancel = (): Promise<void> => ask('cancel').then(() => setCancelling(true));
  const button = (title: string, work: () => Promise<void>, look?: string): VNode => (
    <button key={title} type="button" class={look} aria-disabled={action.isBusy} onClick={() => action.run(work)}>
      {title}
    </button>
  );
  const actions = run &&
    may('operator', run.app) && [
      run.status === 'running' && !isCancelling && button('Cancel the run', cancel, 'grave'),
      run.error?.includes(VOLUME_REMEDY) && button('Replay and accept the volume', () => replay(true)),
      ['failed', 'succeeded'].includes(run.status) &&
        button('Replay', replay, run.status === 'failed' ? 'primary' : undefined),
    ];
  return (
    <Page
      title={run ? pipelineOf(run) : 'Run'}
      parent={{ title: 'Runs', href: '#/runs' }}
      badge={<span role="status">{run && <RunStatus status={run.status} />}</span>}
      lead={<code>{id}</code>}
      actions={actions}
    >
      {action.error !== undefined && <Failure error={action.error} />}
      {replayed && <Following key={replayed.since} {...replayed} title="Replay" />}
      {isCancelling && run?.status === 'running' && (
        <Notice tone="plain" takesFocus>
          The run was asked to stop. It then fails with nothing written, unless it had begun to commit.
        </Notice>
      )}
      <Await loaded={loaded}>{(value) => <RunBody run={value} />}</Await>
    </Page>
  );
}

function RunBody({ run }: { run: Run }): VNode {
  const loaded = useGet<Pipeline>(['pipelines', pipelineOf(run)]);
  const pipeline = loaded.value;
  const isChanged = pipeline && pipeline.definitionHash !== run.definitionHash;
  return (
    <div class="stack">
      <Findings run={run} />
      <RunFacts run={run} />
      <div class="split">
        <Panel
          title="Graph"
          note={isChanged && 'The definition has changed since. This is the present one.'}
          actions={pipeline && <a href={hrefOf(['pipelines', pipeline.id])}>Definition</a>}
        >
          {hasStatus(loaded.error, 404) ? (
            <Empty title="This pipeline is no longer defined" />
          ) : (
            <Await loaded={loaded}>
              {(value) => <StageGraph pipeline={value} progress={progressOf(value.stages, run)} />}
            </Await>
          )}
        </Panel>
        <div class="stack">
          <RowFlow run={run} />
          {run.status !== 'running' && <Quarantine run={run} />}
        </div>
      </div>
      {pipeline && <Neighbours pipeline={pipeline} run={run} />}
    </div>
  );
}

function Findings({ run: { error, note, warnings } }: { run: Run }): VNode {
  return (
    <>
      {error && (
        <Notice tone="bad" title="Why it failed">
          <p class="verbatim">{error}</p>
        </Notice>
      )}
      {note && <Notice tone="plain">{note}</Notice>}
      {warnings.length > 0 && (
        <Notice tone="warn" title="Warnings">
          {warnings.map((warning) => (
            <p key={warning} class="verbatim">
              {warning}
            </p>
          ))}
        </Notice>
      )}
    </>
  );
}
