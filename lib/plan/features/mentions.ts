import { z } from 'zod';
import type { Definition } from '../../model/load.ts';
import type { PipelineDefinition } from '../../model/pipeline.ts';
import type { Placed } from '../../model/problems.ts';

/* What the graph must know of features before any step is compiled, however wrong the rest of a definition is. */

type Pipeline = Definition<PipelineDefinition>;

const looksUp = z.object({ featureLookup: z.object({ table: z.string() }) });
const scores = z.object({ score: z.object({ model: z.string(), trainingSet: z.string().optional() }) });
const trains = z.object({ trainingSet: z.object({ name: z.string() }) });

/** A table may go by the name of an input. */
export function tableMeant(name: string, { inputs }: PipelineDefinition): string {
  return (Object.hasOwn(inputs, name) && inputs[name]?.table) || name;
}

export function tablesLookedUp({ value, place }: Pipeline): Placed<string>[] {
  return (value.steps ?? []).flatMap((step, index) => {
    const { table } = (mentions(step, 'featureLookup') && looksUp.safeParse(step).data?.featureLookup) || {};
    return table === undefined ? [] : { value: tableMeant(table, value), place: place.at('steps', index) };
  });
}

export function trainingSetsOf({ value }: Pipeline): string[] {
  return value.targets.flatMap(
    (each) => (mentions(each, 'trainingSet') && trains.safeParse(each).data?.trainingSet.name) || [],
  );
}

/** The name of the training set that tells which features a model takes. */
export function trainingSetMeant(
  { model, trainingSet }: { model: string; trainingSet?: string },
  all: string[],
): string {
  const [only, ...others] = all;
  return trainingSet ?? (only !== undefined && others.length === 0 ? only : model);
}

/** For each of a pipeline's `score` steps, the pipeline that makes its training set. */
export function trainersOf({ app, value, place }: Pipeline, all: Pipeline[]): Placed<Pipeline>[] {
  return (value.steps ?? []).flatMap((step, index) => {
    const request = mentions(step, 'score') && scores.safeParse(step).data?.score;
    if (!request) return [];
    const ours = all.filter((each) => each.app === app);
    const name = trainingSetMeant(request, ours.flatMap(trainingSetsOf));
    const trainer = ours.find((each) => trainingSetsOf(each).includes(name));
    return trainer ? { value: trainer, place: place.at('steps', index) } : [];
  });
}

/** A parse that fails is slow, and few steps are these. */
export function mentions(definition: unknown, key: string): boolean {
  return definition instanceof Object && key in definition;
}
