import type { VNode } from 'preact';
import type { Pipeline } from '../../api/routes/pipelines.ts';
import type { Progress } from '../runs/progress.ts';
import { Badge } from '../ui/badges.tsx';
import { card, NameOf } from './card.tsx';
import { Diagram } from './diagram.tsx';

/** A pipeline's inputs, steps and targets, and with `progress`, how a run has fared in each. */
export function StageGraph({
  pipeline: { app, stages },
  progress,
}: {
  pipeline: Pipeline;
  progress?: Progress;
}): VNode {
  const nodes = stages.map(({ id, stage, type, name, store = name }) => {
    const state = progress?.get(id);
    return card({
      id,
      kind: stage === 'step' ? 'step' : type,
      name:
        stage === 'step' ? (
          <span>
            {type} <small>{name}</small>
          </span>
        ) : (
          <NameOf kind={type} name={store} within={app} />
        ),
      status: state && <Badge {...state}>{state.text}</Badge>,
      class: `${stage} is-${state?.tone ?? 'idle'}`,
    });
  });
  const arrows = stages.flatMap(({ id, stage, from }) =>
    from.map((each) => ({ from: each, to: id, isDashed: stage === 'input' })),
  );
  return <Diagram label="Inputs, steps and targets" nodes={nodes} arrows={arrows} />;
}
