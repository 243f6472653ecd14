import type { Place } from '../model/problems.ts';
import type { PlanTarget } from './plan.ts';

export function reportLeaks(target: PlanTarget, place: Place): void {
  if (target.kind === 'table' && target.table.layer !== 'service') return;
  const destination = {
    table: `the service table ${target.id}`,
    file: `the export ${target.id}`,
    database: `the database table ${target.id}`,
    kafka: `the Kafka topic ${target.id}`,
    display: 'a display',
  }[target.kind];
  for (const { name, exposures } of target.shape.columns) {
    for (const { field, path } of exposures) {
      place.report(
        `The sensitive field ${field} reaches ${destination} unmasked, in "${name}". Mask the column or leave it out.\n` +
          [...path, `${target.id}: ${name}`].map((stop, index) => `  ${index ? '→' : ' '} ${stop}`).join('\n'),
      );
    }
  }
}
