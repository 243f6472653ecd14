import type { ComponentChildren, VNode } from 'preact';
import { useRef, useState } from 'preact/hooks';
import { Failure } from './states.tsx';

export interface Action {
  isBusy: boolean;
  error?: unknown;
  /** Does nothing while the work before is under way. */
  run(work: () => unknown): Promise<void>;
}

export function useAction(): Action {
  const [state, setState] = useState<Omit<Action, 'run'>>({ isBusy: false });
  const isUnderWay = useRef(false);
  async function run(work: () => unknown): Promise<void> {
    if (isUnderWay.current) return;
    isUnderWay.current = true;
    setState({ isBusy: true });
    try {
      await work();
      setState({ isBusy: false });
    } catch (error) {
      setState({ isBusy: false, error });
    }
    isUnderWay.current = false;
  }
  return { ...state, run };
}

interface FormProps {
  /** The title of its main button. */
  action: string;
  isGrave?: boolean;
  submit(): unknown;
  /** Further buttons. */
  beside?: ComponentChildren;
  children?: ComponentChildren;
}

export function Form({ action, isGrave, submit, beside, children }: FormProps): VNode {
  const { isBusy, error, run } = useAction();
  const onSubmit = (event: Event): void => {
    event.preventDefault();
    run(submit);
  };
  return (
    <form class="stack" onSubmit={onSubmit}>
      {children}
      {error !== undefined && <Failure error={error} />}
      <div class="row">
        {/* A button that is disabled outright would lose the focus. */}
        <button type="submit" class={isGrave ? 'grave' : 'primary'} aria-disabled={isBusy}>
          {action}
        </button>
        {beside}
      </div>
    </form>
  );
}
