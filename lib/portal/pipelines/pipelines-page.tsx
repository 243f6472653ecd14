import type { VNode } from 'preact';
import type { PipelineSummary } from '../../api/routes/pipelines.ts';
import { NameOf } from '../graph/card.tsx';
import { usePage } from '../requests/use-load.ts';
import { useSession } from '../session/session.ts';
import { Tags } from '../ui/badges.tsx';
import { AppFilter, type Filtered } from '../ui/filters.tsx';
import { NOTHING, period } from '../ui/format.ts';
import { Page } from '../ui/page.tsx';
import { PagedList } from '../ui/paged-list.tsx';
import { Empty } from '../ui/states.tsx';
import type { Column } from '../ui/table.tsx';

export function Starts({ schedule, automatic }: PipelineSummary): VNode {
  if (!schedule) return <>{automatic ? 'On new input' : 'By hand'}</>;
  return (
    <>
      <code>{schedule.cron}</code> <small>{schedule.timezone}</small>
    </>
  );
}

const COLUMNS: Column<PipelineSummary>[] = [
  { title: 'Pipeline', cell: ({ id }) => <NameOf kind="pipeline" name={id} /> },
  { title: 'Starts', kind: 'prose', cell: (pipeline) => <Starts {...pipeline} /> },
  { title: 'SLA', isMinor: true, cell: ({ sla }) => (sla ? period(sla) : NOTHING) },
  { title: 'Owner', isMinor: true, cell: ({ owner }) => owner ?? NOTHING },
  { title: 'Tags', isMinor: true, cell: ({ tags }) => <Tags tags={tags} /> },
  {
    title: 'About',
    kind: 'clipped',
    isMinor: true,
    cell: ({ description, path }) => <span class="muted">{description ?? path}</span>,
  },
];

export function PipelinesPage({ query }: Filtered): VNode {
  const loaded = usePage<PipelineSummary>(['pipelines'], { app: query.app, after: query.after });
  const actions = useSession().appsWith('author').length > 0 && (
    <a class="button primary" href="#/new">
      New pipeline
    </a>
  );
  const empty = <Empty title="No pipelines yet">An author can make one from a sample file.</Empty>;
  return (
    <Page title="Pipelines" lead="The definitions in force. They change by proposal and review." actions={actions}>
      <div class="filters">
        <AppFilter query={query} />
      </div>
      <PagedList label="Pipelines" noun="pipeline" loaded={loaded} columns={COLUMNS} empty={empty} />
    </Page>
  );
}
