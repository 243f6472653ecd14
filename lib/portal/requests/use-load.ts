import { useEffect, useState } from 'preact/hooks';
import type { Paged } from '../../api/paging.ts';
import { get, getAll, getPage, pathOf, type Query } from './client.ts';

const POLL_MS = 1500;

export interface Loaded<T> {
  /** While it is loading, the value before. */
  value?: T;
  error?: unknown;
  isLoading: boolean;
  reload(): void;
}

interface Options<T> {
  /** Loads again and again for as long as this holds, and outlasts a failure meanwhile. */
  pollWhile?(value: T): boolean;
  /** For a key that changes with each keystroke. */
  delayMs?: number;
}

/** Loads whenever `key` changes, so the key must hold all that `load` depends on. */
export function useLoad<T>(
  key: string,
  load: (signal: AbortSignal) => Promise<T>,
  { pollWhile, delayMs = 0 }: Options<T> = {},
): Loaded<T> {
  const [round, setRound] = useState(0);
  const wanted = `${round} ${key}`;
  const [state, setState] = useState<{ of?: string; value?: T; error?: unknown }>({});

  useEffect(() => {
    const stop = new AbortController();
    let value: T | undefined;
    async function attempt(): Promise<void> {
      let error: unknown;
      try {
        value = await load(stop.signal);
      } catch (thrown) {
        error = thrown;
      }
      if (stop.signal.aborted) return;
      setState({ of: wanted, value, error });
      if (value !== undefined && pollWhile?.(value)) timer = setTimeout(attempt, POLL_MS);
    }
    let timer = setTimeout(attempt, state.of ? delayMs : 0);
    return () => {
      stop.abort();
      clearTimeout(timer);
    };
  }, [wanted]);

  const isLoading = state.of !== wanted;
  return {
    value: state.value,
    error: isLoading ? undefined : state.error,
    isLoading,
    reload: () => setRound((last) => last + 1),
  };
}

export function useGet<T>(parts: string[], query: Query = {}, options?: Options<T>): Loaded<T> {
  const path = pathOf(parts, query);
  return useLoad(path, (signal) => get<T>(path, signal), options);
}

export function usePage<Item>(parts: string[], query: Query, options?: Options<Paged<Item>>): Loaded<Paged<Item>> {
  return useLoad(pathOf(parts, query), (signal) => getPage<Item>(parts, query, signal), options);
}

/** Every page of a list that the definitions bound. */
export function useAll<Item>(parts: string[], query: Query = {}): Loaded<Item[]> {
  return useLoad(pathOf(parts, query), (signal) => getAll<Item>(parts, { limit: 1000, ...query }, signal));
}
