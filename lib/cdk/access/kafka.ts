import type { Names } from '../../lake/aws/names.ts';
import type { Plan } from '../../plan/plan.ts';
import type { Access } from './statements.ts';

/** The worker can neither read a topic nor create one. A cluster's name stands for any of that name in its own account. */
export function pushingToMsk(names: Names, plans: Plan[]): Access['named'] {
  const pushes = plans.flatMap(({ targets }) => targets.filter((target) => target.kind === 'kafka'));
  return pushes.flatMap(({ cluster: { mskCluster }, topic }) => {
    if (!mskCluster) return [];
    const cluster = mskCluster.startsWith('arn:') ? mskCluster : names.arn('kafka', `cluster/${mskCluster}/*`);
    const resources = [`${cluster.replace(':cluster/', ':topic/')}/${topic}`];
    return [
      { action: 'kafka-cluster:Connect', resources: [cluster] },
      { action: 'kafka-cluster:DescribeTopic', resources },
      { action: 'kafka-cluster:WriteData', resources },
    ];
  });
}
