import { fingerprint } from '../support/ids.ts';
import type { RunStore } from './adapters.ts';

/** The pipelines that write a destination, each with the names whose loads count as its own. */
type Writers = [pipeline: string, formerNames: string[]][];

const WRITERS = 'writers';

/**
 * A pipeline that starts to write a destination just as another stops is taken for that one, renamed. Every process with
 * the same definitions comes to the same answer, so they need not take turns.
 */
export async function formerNamesOf(
  store: RunStore,
  pipeline: string,
  target: { id: string; otherWriters: string[] },
): Promise<string[]> {
  const key = fingerprint(target.id);
  const before = new Map(await store.get<Writers>(WRITERS, key));
  const current = [pipeline, ...target.otherWriters];
  const gone = [...before].filter(([name]) => !current.includes(name)).flatMap(([name, former]) => [name, ...former]);
  const after: Writers = current.map((name) => [name, before.get(name) ?? gone]);
  if (gone.length || current.length !== before.size) await store.put(WRITERS, key, after);
  return before.get(pipeline) ?? gone;
}
