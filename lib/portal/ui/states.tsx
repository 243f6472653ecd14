import type { ComponentChildren, VNode } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import { hasStatus, messageOf, Refusal } from '../requests/client.ts';
import type { Loaded } from '../requests/use-load.ts';
import type { Tone } from './badges.tsx';
import { Icon, type IconName } from './icons.tsx';

const ICONS: Record<Tone, IconName> = { good: 'tick', bad: 'cross', warn: 'warning', busy: 'spinner', plain: 'info' };

interface NoticeProps {
  tone: Tone;
  title?: string;
  /** For the outcome of an action whose button is gone. */
  takesFocus?: boolean;
  children?: ComponentChildren;
}

export function Notice({ tone, title, takesFocus, children }: NoticeProps): VNode {
  const box = useRef<HTMLDivElement>(null);
  useEffect(() => {
    if (takesFocus) box.current?.focus();
  }, [takesFocus]);
  return (
    <div ref={box} class={`notice ${tone}`} role={tone === 'bad' ? 'alert' : 'status'} tabIndex={-1}>
      <Icon name={ICONS[tone]} />
      <div>
        {title && <strong>{title}</strong>}
        {children}
      </div>
    </div>
  );
}

export function Failure({ error, retry }: { error: unknown; retry?(): void }): VNode {
  const isFinal = [400, 403, 404].some((status) => hasStatus(error, status));
  return (
    <Notice tone="bad" title={hasStatus(error, 403) ? 'You may not do this' : undefined}>
      <p class="verbatim">{messageOf(error)}</p>
      {error instanceof Refusal &&
        error.problems.map(({ file, line, message }) => (
          <p key={`${file}${line}${message}`} class="verbatim">{`${file}:${line}: ${message}`}</p>
        ))}
      {retry && !isFinal && (
        <button type="button" onClick={retry}>
          Try again
        </button>
      )}
    </Notice>
  );
}

export function Empty({ title, children }: { title: string; children?: ComponentChildren }): VNode {
  return (
    <div class="empty">
      <strong>{title}</strong>
      {children && <p class="muted">{children}</p>}
    </div>
  );
}

/** What is loaded, or else why not. An earlier value stays until the next has come, so that the page does not jump. */
export function Await<T>({ loaded, children }: { loaded: Loaded<T>; children(value: T): ComponentChildren }): VNode {
  const { value, error, isLoading, reload } = loaded;
  return (
    <div class="awaited" aria-busy={isLoading}>
      {error !== undefined && <Failure error={error} retry={reload} />}
      {value !== undefined && children(value)}
      {value === undefined && isLoading && (
        <div class="skeleton" role="status">
          <span class="unseen">Loading…</span>
        </div>
      )}
    </div>
  );
}
