import type { VNode } from 'preact';
import type { Reviewable } from '../../api/routes/proposals.ts';
import { Badge, type Look } from '../ui/badges.tsx';
import { capitalised } from '../ui/format.ts';

export const STATE_LOOKS: Record<Reviewable['state'], Look> = {
  open: { tone: 'busy', icon: 'ring' },
  approved: { tone: 'good', icon: 'clock' },
  applied: { tone: 'good', icon: 'tick' },
  rejected: { tone: 'plain', icon: 'dash' },
  refused: { tone: 'bad', icon: 'cross' },
};

export function ProposalState({ state, outdated }: Pick<Reviewable, 'state' | 'outdated'>): VNode {
  return outdated ? (
    <Badge tone="warn" icon="warning">
      Outdated
    </Badge>
  ) : (
    <Badge {...STATE_LOOKS[state]}>{capitalised(state)}</Badge>
  );
}
