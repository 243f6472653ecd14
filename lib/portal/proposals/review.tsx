import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Reviewable } from '../../api/routes/proposals.ts';
import { pathOf, send } from '../requests/client.ts';
import { useSession } from '../session/session.ts';
import { TextField } from '../ui/fields.tsx';
import { useAction } from '../ui/form.tsx';
import { Panel } from '../ui/page.tsx';
import { Failure, Notice } from '../ui/states.tsx';

export function Review({ proposal, onReviewed }: { proposal: Reviewable; onReviewed(): void }): VNode | null {
  const { me, may } = useSession();
  const [comment, setComment] = useState('');
  const { isBusy, error, run } = useAction();
  // A refusal may mean that the proposal has changed: somebody else has decided it, or its commit has failed.
  const decide = (verdict: 'approve' | 'reject'): Promise<void> =>
    run(() =>
      send('POST', pathOf(['proposals', proposal.id, verdict]), { comment: comment || undefined }).finally(onReviewed),
    );
  const failure = error === undefined ? null : <Failure error={error} />;

  if (proposal.state !== 'open') return failure;
  if (!may('approver', proposal.app)) return <Notice tone="plain">It waits for an approver of {proposal.app}.</Notice>;
  const isOwn = proposal.author.id === me.id && !me.approvesOwn;
  return (
    <Panel title="Review" note={isOwn && 'Nobody approves their own proposal. Ask another approver.'}>
      <div class="padded stack">
        <TextField label="Comment" rows={2} maxLength={2000} value={comment} onChange={setComment} />
        {failure}
        <div class="row">
          {!isOwn && !proposal.outdated && (
            <button type="button" class="primary" aria-disabled={isBusy} onClick={() => decide('approve')}>
              Approve
            </button>
          )}
          <button type="button" class="grave" aria-disabled={isBusy} onClick={() => decide('reject')}>
            Reject
          </button>
        </div>
      </div>
    </Panel>
  );
}
