import type { VNode } from 'preact';
import type { ListedProposal } from '../../api/routes/proposals.ts';
import { usePage } from '../requests/use-load.ts';
import { hrefOf } from '../shell/address.ts';
import { AppFilter, ChoiceFilter, type Filtered } from '../ui/filters.tsx';
import { NOTHING } from '../ui/format.ts';
import { Ago, Page } from '../ui/page.tsx';
import { PagedList } from '../ui/paged-list.tsx';
import { Empty } from '../ui/states.tsx';
import type { Column } from '../ui/table.tsx';
import { ProposalState, STATE_LOOKS } from './state.tsx';

const COLUMNS: Column<ListedProposal>[] = [
  { title: 'State', cell: (proposal) => <ProposalState {...proposal} /> },
  { title: 'Title', kind: 'prose', cell: ({ id, title }) => <a href={hrefOf(['proposals', id])}>{title}</a> },
  { title: 'Files', kind: 'prose', isMinor: true, cell: ({ paths }) => <span class="muted">{paths.join(', ')}</span> },
  { title: 'Author', isMinor: true, cell: ({ author }) => author.name },
  { title: 'Reviewer', isMinor: true, cell: ({ reviewer }) => reviewer?.name ?? NOTHING },
  { title: 'Made', isMinor: true, cell: ({ createdAt }) => <Ago at={createdAt} /> },
];

export function ProposalsPage({ query }: Filtered): VNode {
  const { app, state, after } = query;
  const loaded = usePage<ListedProposal>(['proposals'], { app, state, after });
  const empty = (
    <Empty title={app || state ? 'No proposal fits these filters' : 'No proposals yet'}>
      A new pipeline, a change or a removal waits here for its review.
    </Empty>
  );
  return (
    <Page title="Proposals" lead="An approved proposal becomes a Git commit that names its author and its approver.">
      <div class="filters">
        <AppFilter query={query} />
        <ChoiceFilter query={query} name="state" label="State" options={Object.keys(STATE_LOOKS)} />
      </div>
      <PagedList label="Proposals" noun="proposal" loaded={loaded} columns={COLUMNS} empty={empty} />
    </Page>
  );
}
