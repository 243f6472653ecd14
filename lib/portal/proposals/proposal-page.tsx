import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Reviewable } from '../../api/routes/proposals.ts';
import { useGet } from '../requests/use-load.ts';
import { Difference } from '../ui/code.tsx';
import { Ago, Facts, Page, Panel } from '../ui/page.tsx';
import { Await, Notice } from '../ui/states.tsx';
import { FirstFile } from './first-file.tsx';
import { Review } from './review.tsx';
import { ProposalState } from './state.tsx';

export function ProposalPage({ id }: { id: string }): VNode {
  const loaded = useGet<Reviewable>(['proposals', id]);
  const [hasReviewed, setReviewed] = useState(false);
  function onReviewed(): void {
    setReviewed(true);
    loaded.reload();
  }
  const { title = 'Proposal' } = loaded.value ?? {};
  return (
    <Page
      title={title}
      parent={{ title: 'Proposals', href: '#/proposals' }}
      badge={loaded.value && <ProposalState {...loaded.value} />}
    >
      <Await loaded={loaded}>
        {(proposal) => (
          <div class="stack">
            <Standing key={proposal.state} proposal={proposal} takesFocus={hasReviewed} />
            {proposal.state === 'applied' && <FirstFile proposal={proposal} />}
            <Facts
              facts={{
                Application: proposal.app,
                Author: proposal.author.name,
                Made: <Ago at={proposal.createdAt} />,
                Reviewer: proposal.reviewer?.name,
                Decided: proposal.decidedAt && <Ago at={proposal.decidedAt} />,
                Comment: proposal.comment && <span class="verbatim">{proposal.comment}</span>,
              }}
            />
            {proposal.changes.map(({ path, base, text, difference }) => (
              <Panel key={path} title={path} note={base === null ? 'New file' : text === null ? 'Removed' : 'Changed'}>
                <Difference label={`Difference in ${path}`} patch={difference} />
              </Panel>
            ))}
            <Review proposal={proposal} onReviewed={onReviewed} />
          </div>
        )}
      </Await>
    </Page>
  );
}

function Standing({ proposal, takesFocus }: { proposal: Reviewable; takesFocus: boolean }): VNode | null {
  switch (proposal.state) {
    case 'open':
      return proposal.outdated ? (
        <Notice tone="warn" title="It cannot be approved">
          A file has changed since this was proposed. Reject it, and propose it again against the present definition.
        </Notice>
      ) : null;
    case 'approved':
      return (
        <Notice tone="good" title="Approved, and not yet committed" takesFocus={takesFocus}>
          It comes into force when <code>headrace proposals apply</code> has committed it, as the deployment workflow
          does.
        </Notice>
      );
    case 'applied':
      return (
        <Notice tone="good" title="Approved and committed" takesFocus={takesFocus}>
          Its commit is <code>{proposal.commit}</code>.
        </Notice>
      );
    case 'rejected':
      return (
        <Notice tone="plain" title="Rejected" takesFocus={takesFocus}>
          Nothing was changed.
        </Notice>
      );
    case 'refused':
      return (
        <Notice tone="bad" title="Approved, but it could not be applied">
          {proposal.refusal}
        </Notice>
      );
  }
}
