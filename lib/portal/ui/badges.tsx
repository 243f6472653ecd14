import type { ComponentChildren, VNode } from 'preact';
import type { Run } from '../../api/shapes.ts';
import { capitalised } from './format.ts';
import { Icon, type IconName } from './icons.tsx';

export type Tone = 'good' | 'bad' | 'warn' | 'busy' | 'plain';

/** Each has a shape of its own, so that none is told by its colour alone. */
export interface Look {
  tone: Tone;
  icon: IconName;
}

export const RUN_LOOKS: Record<Run['status'], Look> = {
  succeeded: { tone: 'good', icon: 'tick' },
  failed: { tone: 'bad', icon: 'cross' },
  running: { tone: 'busy', icon: 'spinner' },
  waiting: { tone: 'warn', icon: 'clock' },
  skipped: { tone: 'plain', icon: 'dash' },
};

export function Badge({ tone, icon, children }: Look & { children: ComponentChildren }): VNode {
  return (
    <span class={`badge ${tone}`}>
      <Icon name={icon} />
      {children}
    </span>
  );
}

export function RunStatus({ status }: Pick<Run, 'status'>): VNode {
  return <Badge {...RUN_LOOKS[status]}>{capitalised(status)}</Badge>;
}

export function Tags({ tags }: { tags: string[] }): VNode {
  return (
    <span class="tags">
      {tags.map((tag) => (
        <span key={tag}>{tag}</span>
      ))}
    </span>
  );
}
