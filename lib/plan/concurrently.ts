import { groupBy } from '../support/collections.ts';
import type { Graph, PipelineNode } from './graph.ts';

/**
 * Works on many pipelines at once, with the outcome of taking them in the graph's order. Each waits for those upstream,
 * and for the last before it that writes one of its tables or reads one of its sources: the order of a table's columns,
 * and of the mistakes at a source's checks, follows theirs.
 */
export async function asIfInOrder<T>(
  { pipelines, writers }: Graph,
  work: (pipeline: PipelineNode) => Promise<T>,
): Promise<T[]> {
  const written = groupBy(
    [...writers].flatMap(([table, ids]) => ids.map((id) => ({ id, table }))),
    ({ id }) => id,
  );
  const latest = new Map<string, Promise<T>>();
  const all = pipelines.map((pipeline) => {
    const { id, upstream, trainers, value } = pipeline;
    const shared = [
      ...(written.get(id) ?? []).map(({ table }) => `table ${table}`),
      ...Object.values(value.inputs).flatMap(({ source }) => (source === undefined ? [] : `source ${source}`)),
    ];
    const result = Promise.all([...upstream, ...trainers, ...shared].map((key) => latest.get(key))).then(() =>
      work(pipeline),
    );
    for (const key of [id, ...shared]) latest.set(key, result);
    return result;
  });
  // After a failure the caller closes what the work uses, so the rest must have ended.
  await Promise.allSettled(all);
  return Promise.all(all);
}
