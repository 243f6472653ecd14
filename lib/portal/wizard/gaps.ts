import type { Answers, Check, Part, Step, Target } from './answers.ts';

/** An answer that is still missing. Until there is none, no definition can be written for `check` to judge. */
export interface Gap {
  part: Part;
  message: string;
}

type Need = string | false;

export function gapsIn({ name, checks, steps, targets }: Answers): Gap[] {
  const among = (part: Part, noun: string, needs: Need[]): Gap[] =>
    needs.flatMap((need, index) => (need ? { part, message: `${noun} ${index + 1} needs ${need}.` } : []));
  return [
    ...(name ? [] : [{ part: 'Sample', message: 'The pipeline needs a name.' } as const]),
    ...among('Checks and steps', 'Check', checks.map(needOfCheck)),
    ...among('Checks and steps', 'Step', steps.map(needOfStep)),
    ...among('Targets and schedule', 'Target', targets.map(needOfTarget)),
    ...(targets.length ? [] : [{ part: 'Targets and schedule', message: 'The pipeline needs a target.' } as const]),
  ];
}

function needOfCheck({ kind, text, columns }: Check): Need {
  if (kind !== 'condition' && columns.length === 0) return 'a field';
  return kind !== 'unique' && !text.trim() && (kind === 'in' ? 'values' : `a ${kind}`);
}

function needOfStep(step: Step): Need {
  switch (step.step) {
    case 'filter':
      return !step.condition.trim() && 'a condition';
    case 'derive':
      return !(step.column && step.expression.trim()) && 'a column and an expression';
    case 'sql':
      return !step.query.trim() && 'a query';
    case 'deduplicate':
      return step.keys.length === 0 && 'a key';
    default:
      return step.columns.length === 0 && 'a column';
  }
}

function needOfTarget(target: Target): Need {
  if (target.target === 'file') return !target.path && 'a path';
  return target.mode === 'merge' && !target.keys?.length && 'a key to merge by';
}
