import type { ComponentChildren, VNode } from 'preact';
import { useId, useLayoutEffect, useRef, useState } from 'preact/hooks';
import { Icon } from './icons.tsx';

interface DialogProps {
  /** Of the button that opens it. */
  opener: string;
  isPrimary?: boolean;
  title: string;
  children: ComponentChildren;
}

/** The browser keeps the focus inside, closes it on Escape, and gives the focus back. */
export function DialogButton({ opener, isPrimary, title, children }: DialogProps): VNode {
  const [isOpen, setOpen] = useState(false);
  const dialog = useRef<HTMLDialogElement>(null);
  const id = useId();
  useLayoutEffect(() => dialog.current?.showModal(), [isOpen]);
  const close = (): void => dialog.current?.close();
  return (
    <>
      <button
        type="button"
        class={isPrimary ? 'primary' : undefined}
        aria-haspopup="dialog"
        onClick={() => setOpen(true)}
      >
        {opener}
      </button>
      {isOpen && (
        <dialog ref={dialog} aria-labelledby={id} onClose={() => setOpen(false)}>
          <h2 id={id}>{title}</h2>
          {children}
          <button type="button" class="quiet close" aria-label="Close" onClick={close}>
            <Icon name="remove" />
          </button>
        </dialog>
      )}
    </>
  );
}
