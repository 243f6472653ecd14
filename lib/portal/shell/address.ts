import { useEffect, useState } from 'preact/hooks';
import { pathOf, type Query } from '../requests/client.ts';

/** What the fragment says, as in `#/runs?status=failed`. */
export interface Address {
  parts: string[];
  query: Record<string, string | undefined>;
}

export const hrefOf = (parts: string[], query?: Query): string => `#${pathOf(parts, query)}`;

export function go(href: string): void {
  location.hash = href;
}

/** Changes the filters, and starts the list again. It adds nothing to the history, so Back leaves the page. */
export function refine(changes: Query): void {
  const { parts, query } = currentAddress();
  location.replace(hrefOf(parts, { ...query, after: undefined, ...changes }));
}

export function useAddress(): Address {
  const [, setHash] = useState(location.hash);
  useEffect(() => {
    const update = (): void => setHash(location.hash);
    addEventListener('hashchange', update);
    update();
    return () => removeEventListener('hashchange', update);
  }, []);
  return currentAddress();
}

export function currentAddress(): Address {
  const [, path = '', search = ''] = /^#?([^?]*)(.*)$/s.exec(location.hash) ?? [];
  return {
    parts: path.split('/').filter(Boolean).map(decoded),
    query: Object.fromEntries(new URLSearchParams(search)),
  };
}

function decoded(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    return part;
  }
}
