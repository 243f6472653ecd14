import { isWrittenBySpark } from '../model/export-formats.ts';
import type { Definition, Definitions } from '../model/load.ts';
import type { PipelineDefinition } from '../model/pipeline.ts';
import type { Place, Placed } from '../model/problems.ts';
import { tableIds, tablesNamedIn } from '../model/target.ts';
import { unknown } from '../support/words.ts';
import { exportedTableMistake } from './exported-table.ts';
import { tablesLookedUp, trainersOf } from './features/mentions.ts';
import { findSource, type Source } from './sources.ts';

export interface PipelineNode extends Definition<PipelineDefinition> {
  id: string;
  upstream: string[];
  dependsOn: string[];
  reads: Read[];
  /** The pipelines whose training sets tell it which features its models take. It does not wait for their runs. */
  trainers: string[];
}

export interface Graph {
  /** Each after those that write what it reads. */
  pipelines: PipelineNode[];
  /** By table id. One that is only exported has none. */
  writers: Map<string, string[]>;
}

interface Read {
  table: string;
  place: Place;
}

export function buildGraph(
  pipelines: Definition<PipelineDefinition>[],
  sources: Source[],
  definitions: Definitions,
): Graph {
  // An invalid pipeline still counts as a writer, so that its readers are not told of a missing table.
  const writers = new Map<string, string[]>();
  for (const { app, value } of [...pipelines, ...definitions.invalid]) {
    for (const table of tableIds(tablesNamedIn(value), app)) writers.set(table, writers.get(table) ?? []);
    for (const table of tableIds(
      tablesNamedIn(value, (format) => !isWrittenBySpark(format)),
      app,
    ))
      writers.get(table)?.push(`${app}.${value.name}`);
  }
  const nodes = new Map(pipelines.map((pipeline) => [idOf(pipeline), pipeline]));
  const ordered = new Map<string, PipelineNode>();
  const visit = (id: string, trail: string[]): void => {
    const pipeline = nodes.get(id);
    if (!pipeline || ordered.has(id)) return;
    const upstream = new Set<string>();
    const trainers = trainersOf(pipeline, pipelines);
    const reads = [...readsOf(pipeline, sources, definitions), ...featureReadsOf(pipeline, trainers)];
    const follow = (earlier: string, path: string[], place: Place): void => {
      if (path.includes(earlier)) place.report(cycleMistake([...path.slice(path.indexOf(earlier)), earlier], writers));
      else visit(earlier, path);
      upstream.add(earlier);
    };
    for (const { value: trainer, place } of trainers) {
      if ([...trail, id].includes(idOf(trainer)))
        place.report(
          `${idOf(trainer)} makes this model's training set, so it cannot be this pipeline or read what it writes.`,
        );
      else visit(idOf(trainer), [...trail, id]);
    }
    for (const { table, place } of reads) {
      if (writers.get(table)?.length === 0) place.report(exportedTableMistake(table));
      for (const writer of writers.get(table) ?? []) follow(writer, [...trail, id, table], place);
    }
    const dependsOn = dependenciesOf(pipeline, definitions);
    for (const earlier of dependsOn) follow(earlier, [...trail, id], pipeline.place.at('dependsOn'));
    ordered.set(id, {
      ...pipeline,
      id,
      upstream: [...upstream],
      dependsOn,
      reads,
      trainers: trainers.map(({ value }) => idOf(value)),
    });
  };
  for (const id of nodes.keys()) visit(id, []);
  return { pipelines: [...ordered.values()], writers };
}

function idOf({ app, value }: Definition<PipelineDefinition>): string {
  return `${app}.${value.name}`;
}

/** A pipeline's name, as a definition of `app` may spell it. */
export function pipelineIdIn(app: string, name: string): string {
  return name.includes('.') ? name : `${app}.${name}`;
}

/** `path` runs against the flow, through pipelines and, where one reads another's, tables. */
function cycleMistake(path: string[], writers: Graph['writers']): string {
  const isByTablesAlone = path.slice(1).every((stop, index) => writers.has(stop) !== writers.has(path[index] ?? ''));
  const remedy = isByTablesAlone
    ? 'A pipeline cannot read a table that depends on it; to update a table, use "mode: merge".'
    : 'Take out a "dependsOn".';
  return `Cycle: ${path.toReversed().join(' → ')}. ${remedy}`;
}

function dependenciesOf(
  { app, value, place }: Definition<PipelineDefinition>,
  { pipelines, invalid }: Definitions,
): string[] {
  return (value.dependsOn ?? []).flatMap((name) => {
    const id = pipelineIdIn(app, name);
    const known = [...pipelines, ...invalid].filter((each) => each.app === app).map((each) => String(each.value.name));
    if (known.some((each) => pipelineIdIn(app, each) === id)) return id;
    place
      .at('dependsOn')
      .near(name)
      .report(
        id.startsWith(`${app}.`)
          ? unknown('pipeline', name, known)
          : `"dependsOn" names pipelines of the same application. To follow ${name}, read a table that it writes.`,
      );
    return [];
  });
}

function readsOf(
  { value, app, place }: Definition<PipelineDefinition>,
  sources: Source[],
  definitions: Definitions,
): Read[] {
  return Object.entries(value.inputs).flatMap(([name, { table, source, version }]) => {
    const here = place.at('inputs', name);
    const references =
      source === undefined ? [] : (findSource({ source, version }, app, here, sources, definitions)?.references ?? []);
    const names = [table, ...references.map(({ target }) => target.table)].filter((text) => text !== undefined);
    return tableIds(names, app).map((id) => ({ table: id, place: here }));
  });
}

function featureReadsOf(
  pipeline: Definition<PipelineDefinition>,
  trainers: Placed<Definition<PipelineDefinition>>[],
): Read[] {
  const ofModels = trainers.flatMap(({ value, place }) => tablesLookedUp(value).map((each) => ({ ...each, place })));
  return [...tablesLookedUp(pipeline), ...ofModels].flatMap(({ value, place }) =>
    tableIds([value], pipeline.app).map((table) => ({ table, place })),
  );
}
