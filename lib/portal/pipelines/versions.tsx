import type { VNode } from 'preact';
import type { PipelineVersion } from '../../api/routes/pipelines.ts';
import { useAll } from '../requests/use-load.ts';
import { Difference } from '../ui/code.tsx';
import { Ago, Panel } from '../ui/page.tsx';
import { Await } from '../ui/states.tsx';

export function Versions({ id }: { id: string }): VNode {
  return (
    <Panel title="Versions" note="Newest first, each with its difference from the one before.">
      <Await loaded={useAll<PipelineVersion>(['pipelines', id, 'versions'])}>
        {(versions) =>
          versions.map(({ commit, author, at, message, difference }) => (
            <details key={commit} class="version">
              <summary>
                {message.split('\n', 1)}{' '}
                <span class="muted">
                  {commit && <code>{commit.slice(0, 8)}</code>} {author}{' '}
                  {at && (
                    <>
                      · <Ago at={at} />
                    </>
                  )}
                </span>
              </summary>
              <Difference label="Difference from the version before" patch={difference} />
            </details>
          ))
        }
      </Await>
    </Panel>
  );
}
