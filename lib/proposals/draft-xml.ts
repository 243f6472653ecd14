import { UsageError } from '../support/errors.ts';
import { type Draft, datasetOf } from './draft.ts';

type Attributes = Record<string, string | string[] | undefined>;

/** XML has no words for fields and checks, so it names a source that is in YAML. */
export function pipelineAsXml(draft: Draft): string {
  const { name, description, owner, schedule, sla, source, steps, targets } = draft;
  const metadata = [
    description && element('description', {}, description),
    owner && element('owner', {}, owner),
    sla && element('sla', {}, sla),
    schedule && element('schedule', { timezone: schedule.timezone }, schedule.cron),
  ].filter((each): each is string => Boolean(each));
  const sections = {
    metadata,
    sources: [element('sourceRef', { id: datasetOf(draft), name: source.name })],
    transformations: steps.map(stepInXml),
    targets: targets.map(targetInXml),
  };
  const lines = Object.entries(sections).flatMap(([tag, children]) =>
    children.length ? [`  <${tag}>`, ...children.map((child) => `    ${child}`), `  </${tag}>`] : [],
  );
  return [`<pipeline id="${escaped(name)}">`, ...lines, '</pipeline>', ''].join('\n');
}

function stepInXml(step: Draft['steps'][number]): string {
  switch (step.step) {
    case 'sort':
      return element('sort', { orderBy: step.columns, direction: step.descending ? 'desc' : undefined });
    case 'deduplicate':
      return element('deduplicate', { keys: step.keys, keep: step.latestBy && 'latest', orderBy: step.latestBy });
    case 'sql':
      return element('sql', {}, step.query);
    default: {
      const { step: tag, ...attributes } = step;
      return element(tag, attributes);
    }
  }
}

function targetInXml(target: Draft['targets'][number]): string {
  if (target.target === 'table') return element('hive', { table: target.name, mode: target.mode, keys: target.keys });
  if (target.format === 'csv') return element('csv', { path: target.path });
  throw new UsageError(`XML can export only CSV. Choose that for ${target.path}, or choose YAML.`);
}

function element(tag: string, attributes: Attributes, text?: string): string {
  const given = Object.entries(attributes).flatMap(([name, value]) =>
    // A parser turns a line break in an attribute into a space.
    value === undefined ? [] : ` ${name}="${escaped(String(value)).replace(/["\t\n]/g, asReference)}"`,
  );
  return text === undefined ? `<${tag}${given.join('')}/>` : `<${tag}${given.join('')}>${escaped(text)}</${tag}>`;
}

function escaped(text: string): string {
  return text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;').replaceAll('\r', asReference);
}

function asReference(character: string): string {
  return character === '"' ? '&quot;' : `&#${character.charCodeAt(0)};`;
}
