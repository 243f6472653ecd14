import type { Pipeline } from '../../api/routes/pipelines.ts';
import type { Run } from '../../api/shapes.ts';
import { type Look, RUN_LOOKS } from '../ui/badges.tsx';
import { counted } from '../ui/format.ts';

type Stage = Pipeline['stages'][number];
export type Progress = Map<string, Look & { text: string }>;

const NOT_RUN = { tone: 'plain', icon: 'ring', text: 'Not run' } as const;

/** How each stage stands, by its id. A record holds only what has ended, so it is the error that tells which one failed. */
export function progressOf(stages: Stage[], run: Run): Progress {
  const steps = stages.filter(({ stage }) => stage === 'step');
  const rowsOf = (stage: Stage): number | undefined => {
    if (stage.stage === 'input') return run.inputs.find(({ name }) => name === stage.name)?.read;
    if (stage.stage === 'target') return run.targets.find(({ target }) => target === stage.name)?.rows;
    const step = run.steps[steps.indexOf(stage)];
    return step?.step === stage.type && step.dataset === stage.name ? step.rowsOut : undefined;
  };
  const isNamed = (text: string | undefined): boolean => text !== undefined && run.error?.includes(text) === true;
  const failed =
    stages.find(
      (stage) => rowsOf(stage) === undefined && isNamed(stage.stage === 'target' ? stage.name : stage.label),
    ) ?? (run.steps.length + run.targets.length === 0 && isNamed(run.files[0]?.file) ? stages[0] : undefined);
  const next = stages.find((stage) => rowsOf(stage) === undefined);
  return new Map(
    stages.map((stage) => {
      const rows = rowsOf(stage);
      if (stage === failed) return [stage.id, { ...RUN_LOOKS.failed, text: 'Failed' }];
      if (rows !== undefined) return [stage.id, { ...RUN_LOOKS.succeeded, text: counted(rows, 'row') }];
      if (run.status === 'running')
        return [stage.id, stage === next ? { ...RUN_LOOKS.running, text: 'Running' } : { ...NOT_RUN, text: 'Pending' }];
      return [stage.id, run.status === 'failed' && !failed ? { ...NOT_RUN, text: 'Not done' } : NOT_RUN];
    }),
  );
}
