import type { VNode } from 'preact';
import type { Run } from '../../api/shapes.ts';
import { hrefOf } from '../shell/address.ts';
import { RunStatus } from '../ui/badges.tsx';
import { duration, instant, number } from '../ui/format.ts';
import type { Column } from '../ui/table.tsx';

export const pipelineOf = ({ app, pipeline }: Run): string => `${app}.${pipeline}`;

export function RunLink({ run }: { run: Run }): VNode {
  return <a href={hrefOf(['runs', run.runId])}>{pipelineOf(run)}</a>;
}

function rowCount(count: number, tone?: 'warn'): VNode {
  return <span class={count ? tone : 'muted'}>{number(count)}</span>;
}

function Detail({ run: { error, note, files } }: { run: Run }): VNode {
  const text = error ?? note ?? files[0]?.file;
  return (
    <span class={error ? undefined : 'muted'} title={text}>
      {text}
    </span>
  );
}

export const RUN_COLUMNS: Column<Run>[] = [
  { title: 'Status', cell: ({ status }) => <RunStatus status={status} /> },
  {
    title: 'Pipeline',
    cell: (run) => (
      <>
        <RunLink run={run} />
        <small class="narrow-only">{instant(run.startedAt)} UTC</small>
      </>
    ),
  },
  { title: 'Started (UTC)', isMinor: true, cell: ({ startedAt }) => instant(startedAt) },
  { title: 'Duration', kind: 'number', isMinor: true, cell: ({ durationMs }) => duration(durationMs) },
  { title: 'Read', kind: 'number', isMinor: true, cell: ({ rows }) => rowCount(rows.read) },
  { title: 'Quarantined', kind: 'number', isMinor: true, cell: ({ rows }) => rowCount(rows.rejected, 'warn') },
  { title: 'Written', kind: 'number', isMinor: true, cell: ({ rows }) => rowCount(rows.written) },
  { title: 'Trigger', isMinor: true, cell: ({ trigger }) => trigger },
  { title: 'Error, note or file', kind: 'clipped', isMinor: true, cell: (run) => <Detail run={run} /> },
];
