import { useEffect } from 'preact/hooks';

/** The pause after which what was typed is checked. Each check compiles the whole project. */
export const TYPING_MS = 400;

/** Has the browser ask before the tab is closed or loaded again. */
export function useLeaveWarning(hasUnsavedWork: boolean): void {
  useEffect(() => {
    const ask = (event: Event): void => event.preventDefault();
    if (hasUnsavedWork) addEventListener('beforeunload', ask);
    return () => removeEventListener('beforeunload', ask);
  }, [hasUnsavedWork]);
}
