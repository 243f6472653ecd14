import type { VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { Proposal } from '../../api/shapes.ts';
import { useSession } from '../session/session.ts';
import { go, hrefOf } from '../shell/address.ts';
import { Page } from '../ui/page.tsx';
import { Empty, Notice } from '../ui/states.tsx';
import { useLeaveWarning } from '../ui/typing.ts';
import { type Answers, PARTS, type Part, type PartProps } from './answers.ts';
import { ChecksPart } from './checks-part.tsx';
import { FieldsPart } from './fields-part.tsx';
import { ReviewPart } from './review-part.tsx';
import { SamplePart } from './sample-part.tsx';
import { StepsPart } from './steps-part.tsx';
import { TargetsPart } from './targets-part.tsx';
import { TrialView } from './trial-view.tsx';

interface State {
  part: Part;
  answers?: Answers;
}

/** It outlasts a look at another page. It is in memory only, since a sample may hold personal data. */
let kept: State = { part: 'Sample' };

export function WizardPage(): VNode {
  const isAuthor = useSession().appsWith('author').length > 0;
  return (
    <Page title="New pipeline" lead="From a sample file to a proposal. Nothing runs until an approver has accepted it.">
      {isAuthor ? <Wizard /> : <Notice tone="plain">This needs the role author in an application.</Notice>}
    </Page>
  );
}

function Wizard(): VNode {
  const [{ part, answers }, setState] = useState(kept);
  useLeaveWarning(answers !== undefined);
  function keep(changes: Partial<State>): void {
    kept = { ...kept, ...changes };
    setState(kept);
  }
  const change: PartProps['change'] = (changes) => keep({ answers: kept.answers && { ...kept.answers, ...changes } });
  const open = (next: Part): void => keep({ part: next });
  function onSubmitted({ id }: Proposal): void {
    kept = { part: 'Sample' };
    go(hrefOf(['proposals', id]));
  }

  const heading = useRef<HTMLHeadingElement>(null);
  const shown = useRef(part);
  useLayoutEffect(() => {
    if (shown.current !== part) heading.current?.focus();
    shown.current = part;
  }, [part]);

  const index = PARTS.indexOf(part);
  const [previous, next] = [PARTS[index - 1], PARTS[index + 1]];
  const back = previous && (
    <button type="button" onClick={() => open(previous)}>
      Back
    </button>
  );
  const props = answers && { answers, change };
  return (
    <>
      <Stepper part={part} open={answers && open} />
      <div class="split top">
        <section class="panel padded stack">
          <h2 ref={heading} tabIndex={-1}>
            <span class="unseen">
              Part {index + 1} of {PARTS.length}:{' '}
            </span>
            {part}
          </h2>
          {part === 'Sample' && (
            <SamplePart answers={answers} change={change} begin={(first) => keep({ answers: first })} />
          )}
          {props && part === 'Fields' && <FieldsPart {...props} />}
          {props && part === 'Checks and steps' && <ChecksPart {...props} />}
          {props && part === 'Checks and steps' && <StepsPart {...props} />}
          {props && part === 'Targets and schedule' && <TargetsPart {...props} />}
          {props && back && part === 'Review' && <ReviewPart {...props} back={back} onSubmitted={onSubmitted} />}
          {answers && next && (
            <div class="row">
              <button type="button" class="primary" onClick={() => open(next)}>
                Continue
              </button>
              {back}
            </div>
          )}
        </section>
        {props ? (
          <TrialView {...props} part={part} open={open} />
        ) : (
          <div class="panel placeholder">
            <Empty title="The preview appears here">It shows the sample's rows, the definition and any mistakes.</Empty>
          </div>
        )}
      </div>
    </>
  );
}

function Stepper({ part, open }: { part: Part; open?(part: Part): void }): VNode {
  return (
    <nav aria-label="Parts of the wizard">
      <ol class="stepper">
        {PARTS.map((each, index) => (
          <li key={each}>
            <button
              type="button"
              disabled={!open}
              aria-current={each === part ? 'step' : undefined}
              onClick={() => open?.(each)}
            >
              <b>{index + 1}</b> <span>{each}</span>
            </button>
          </li>
        ))}
      </ol>
    </nav>
  );
}
