import { pipeline, source } from './project.ts';

export const csv = (header, ...rows) => `${[header, ...rows].join('\n')}\n`;

/** A source, and a pipeline that makes the feature table `service.<name>` of it. */
export function featureTable(name, fields, target, steps = []) {
  const features = { name: `service.${name}`, ...target };
  return [source(name, fields), pipeline(`${name}_features`, { [name]: { source: name } }, steps, [{ features }])];
}

export const SPEND = featureTable(
  'spend',
  { member: 'long', seen: 'timestamp', total: 'decimal(12,2)', visits: 'int', tier: 'string' },
  { keys: 'member', timestamp: 'seen' },
);
export const SPEND_ROWS = csv(
  'member,seen,total,visits,tier',
  '1,2026-01-01T00:00:00Z,10,1,a',
  '1,2026-01-10T00:00:00Z,20,30,b',
  '2,2026-01-05T00:00:00Z,5,2,',
);

export const LABELS = source('labels', { member: 'long', at: 'timestamp', next: 'double', left: 'boolean' });

/** A pipeline that the labels drive. */
export const labelled = (steps, targets, name = 'train') =>
  pipeline(name, { labels: { source: 'labels' } }, steps, targets);

export const asOf = (more) => ({
  featureLookup: { table: 'service.spend', keys: ['member'], features: ['total', 'visits'], asOf: 'at', ...more },
});
