import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { Accepted } from '../../api/routes/runs.ts';
import type { Run } from '../../api/shapes.ts';
import { usePage } from '../requests/use-load.ts';
import { RunStatus } from '../ui/badges.tsx';
import { number } from '../ui/format.ts';
import { Failure, Notice } from '../ui/states.tsx';
import { RunLink } from './columns.tsx';

/** A request may lead to no run at all, and nothing says so. */
const PATIENCE_MS = 30_000;

export type Followed = Pick<Accepted, 'pipeline' | 'since'>;

/** What comes of a request to run. `onRuns` is called when a run appears or changes its status. */
export function Following({ pipeline, since, title, onRuns }: Followed & { title: string; onRuns?(): void }): VNode {
  const [until, setUntil] = useState(() => Date.now() + PATIENCE_MS);
  const isAwaited = (runs: Run[]): boolean =>
    runs.length ? runs.some(({ status }) => status === 'running') : Date.now() < until;
  const { value, error, reload } = usePage<Run>(
    ['runs'],
    { pipeline, since },
    { pollWhile: ({ items }) => isAwaited(items) },
  );
  const runs = value?.items ?? [];
  const statuses = runs.map(({ status }) => status).join();
  useEffect(() => {
    if (statuses) onRuns?.();
  }, [statuses]);
  const lookAgain = (): void => {
    setUntil(Date.now() + PATIENCE_MS);
    reload();
  };
  if (error !== undefined) return <Failure error={error} retry={lookAgain} />;
  return (
    <Notice tone={isAwaited(runs) ? 'busy' : 'plain'} title={title} takesFocus>
      {runs.map((run) => (
        <div key={run.runId} class="row">
          <RunStatus status={run.status} /> <RunLink run={run} /> <span class="verbatim">{outcomeOf(run)}</span>
        </div>
      ))}
      {runs.length === 0 && isAwaited(runs) && <p>Waiting for a run to begin…</p>}
      {runs.length === 0 && !isAwaited(runs) && (
        <>
          <p>No run has begun. There may be nothing new to load.</p>
          <button type="button" onClick={lookAgain}>
            Look again
          </button>
        </>
      )}
    </Notice>
  );
}

function outcomeOf({ status, error, note, rows }: Run): string {
  if (status === 'running') return '';
  return (
    error ?? note ?? `${number(rows.read)} read, ${number(rows.rejected)} quarantined, ${number(rows.written)} written`
  );
}
