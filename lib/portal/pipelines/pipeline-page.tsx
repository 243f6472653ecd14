import type { VNode } from 'preact';
import type { Pipeline } from '../../api/routes/pipelines.ts';
import type { Proposal } from '../../api/shapes.ts';
import { Neighbours } from '../graph/neighbours.tsx';
import { StageGraph } from '../graph/stage-graph.tsx';
import { pathOf, send } from '../requests/client.ts';
import { useGet } from '../requests/use-load.ts';
import { globOf, LoadFile } from '../runs/load-file.tsx';
import { StartForm } from '../runs/start.tsx';
import { useSession } from '../session/session.ts';
import { go, hrefOf } from '../shell/address.ts';
import { Tags } from '../ui/badges.tsx';
import { Code } from '../ui/code.tsx';
import { DialogButton } from '../ui/dialog.tsx';
import { Form } from '../ui/form.tsx';
import { period } from '../ui/format.ts';
import { Facts, Page, Panel } from '../ui/page.tsx';
import { Await } from '../ui/states.tsx';
import { Starts } from './pipelines-page.tsx';
import { Versions } from './versions.tsx';

export function PipelinePage({ id }: { id: string }): VNode {
  const loaded = useGet<Pipeline>(['pipelines', id]);
  const actions = loaded.value && <Actions pipeline={loaded.value} />;
  return (
    <Page
      title={id}
      parent={{ title: 'Pipelines', href: '#/pipelines' }}
      lead={loaded.value?.description}
      actions={actions}
    >
      <Await loaded={loaded}>
        {(pipeline) => (
          <div class="stack">
            <Facts
              facts={{
                Starts: <Starts {...pipeline} />,
                'Reads files at': globOf(pipeline),
                SLA: pipeline.sla && period(pipeline.sla),
                Owner: pipeline.owner,
                Tags: pipeline.tags.length > 0 && <Tags tags={pipeline.tags} />,
                Parameters: pipeline.parameters.map(({ name }) => name).join(', '),
                History: <a href={hrefOf(['runs'], { app: pipeline.app, pipeline: id })}>Its runs</a>,
              }}
            />
            <div class="split">
              <Definition pipeline={pipeline} />
              <Panel title="Graph">
                <StageGraph pipeline={pipeline} />
              </Panel>
            </div>
            <Neighbours pipeline={pipeline} />
            <Versions id={id} />
          </div>
        )}
      </Await>
    </Page>
  );
}

function Actions({ pipeline }: { pipeline: Pipeline }): VNode | null {
  if (!useSession().may('operator', pipeline.app)) return null;
  return (
    <>
      {globOf(pipeline) && (
        <DialogButton opener="Load a file" title={`Load a file into ${pipeline.id}`}>
          <LoadFile pipeline={pipeline} />
        </DialogButton>
      )}
      <DialogButton opener="Start" title={`Start ${pipeline.id}`} isPrimary>
        <StartForm pipeline={pipeline} />
      </DialogButton>
    </>
  );
}

function Definition({ pipeline: { id, app, path, text, base } }: { pipeline: Pipeline }): VNode {
  async function proposeRemoval(): Promise<void> {
    go(hrefOf(['proposals', (await send<Proposal>('DELETE', pathOf(['pipelines', id], { base }))).id]));
  }
  const actions = useSession().may('author', app) && (
    <>
      <a class="button" href={hrefOf(['pipelines', id, 'change'])}>
        Propose a change
      </a>
      <DialogButton opener="Propose removal" title={`Propose to remove ${id}`}>
        <Form action="Propose it" isGrave submit={proposeRemoval}>
          <p>
            Once the proposal is approved, the pipeline and its tests are removed. What it has written stays in the
            lake.
          </p>
        </Form>
      </DialogButton>
    </>
  );
  return (
    <Panel title="Definition" note={path} actions={actions}>
      <Code label="Definition" text={text} />
    </Panel>
  );
}
