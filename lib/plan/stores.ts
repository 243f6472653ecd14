import { tableId } from '../model/table-name.ts';
import { certain } from '../support/errors.ts';
import type { Project } from './compile.ts';
import type { Plan, PlanInput, PlanTarget } from './plan.ts';
import { findSource, type Source } from './sources.ts';

/** What a pipeline reads or writes. */
export interface Store {
  kind: 'source' | 'lookup' | 'model' | 'table' | 'export' | 'database' | 'kafka' | 'display';
  /** A source is `app.name`, with `@version` if it has several. Files go by their paths. */
  name: string;
}

export function storeOfSource({ app, value: { name, version } }: Source, all: Source[]): Store {
  const versions = all.filter((each) => each.app === app && each.value.name === name);
  return { kind: 'source', name: `${app}.${name}${versions.length > 1 ? `@${version}` : ''}` };
}

export function storeOfInput(input: PlanInput, plan: Plan, { sources, definitions }: Project): Store {
  if (input.kind === 'table') return { kind: 'table', name: tableId(input.table) };
  if (input.kind === 'lookup') return { kind: 'lookup', name: input.path };
  if (input.kind === 'model') return { kind: 'model', name: `${plan.app}.${input.model}` };
  // A plan knows a source's files, and only the definition its name.
  const pipeline = definitions.pipelines.find(({ app, value }) => app === plan.app && value.name === plan.name);
  const { source = '', version } = pipeline?.value.inputs[input.name] ?? {};
  const found = pipeline && findSource({ source, version }, plan.app, pipeline.place, sources, definitions);
  return storeOfSource(certain(found, `a source of ${plan.id}`), sources);
}

export function storeOfTarget({ kind, id }: PlanTarget, plan: Plan): Store {
  if (kind === 'display') return { kind, name: `${plan.id}/${id}` };
  return { kind: kind === 'file' ? 'export' : kind, name: id };
}

export function pathOfExport(target: PlanTarget): string | undefined {
  return target.kind === 'file' ? target.id.slice(0, -target.format.length) + target.extension : undefined;
}
