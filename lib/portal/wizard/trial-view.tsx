import type { VNode } from 'preact';
import type { Validation } from '../../api/routes/drafting.ts';
import { Mistakes } from '../pipelines/mistakes.tsx';
import { useLoad } from '../requests/use-load.ts';
import { Code } from '../ui/code.tsx';
import { DataRows } from '../ui/data-rows.tsx';
import { Segments } from '../ui/fields.tsx';
import { counted, NOTHING, number } from '../ui/format.ts';
import { Panel } from '../ui/page.tsx';
import { Await, Empty, Failure, Notice } from '../ui/states.tsx';
import { type Column, Table } from '../ui/table.tsx';
import { TYPING_MS } from '../ui/typing.ts';
import { draftOf, type Part, type PartProps } from './answers.ts';
import { gapsIn } from './gaps.ts';
import { partOf, trialOf } from './trial.ts';

type Preview = NonNullable<Validation['preview']>;

const REJECTS: Column<Preview['rejects'][number]>[] = [
  { title: 'Rows', kind: 'number', cell: ({ rows }) => number(rows) },
  { title: 'Field', cell: ({ field }) => field ?? NOTHING },
  { title: 'Quarantined because', kind: 'prose', cell: ({ reason }) => reason },
  { title: 'First line', kind: 'number', cell: ({ line }) => line },
];

/** What the answers come to, kept up as they change. */
export function TrialView({ answers, change, part, open }: PartProps & { part: Part; open(part: Part): void }): VNode {
  const gaps = gapsIn(answers);
  const key = JSON.stringify([answers.app, answers.format, answers.sample.size, draftOf(answers)]);
  const loaded = useLoad(key, async (signal) => (gaps.length ? null : trialOf(answers, signal)), {
    delayMs: TYPING_MS,
  });
  const { value: trial, error, isLoading, reload } = loaded;
  const wayTo = (place?: Part): VNode | false =>
    place !== undefined &&
    place !== part && (
      <button type="button" class="link" onClick={() => open(place)}>
        Go to “{place}”
      </button>
    );
  const formats = (
    <Segments
      label="Language"
      options={{ yaml: 'YAML', xml: 'XML' }}
      value={answers.format}
      onChange={(format) => change({ format })}
    />
  );
  // The failure is shown once, above.
  const shown = { ...loaded, error: undefined, value: trial ?? (isLoading ? undefined : null) };
  return (
    <div class="stack" aria-busy={isLoading}>
      {gaps.length > 0 && (
        <Notice tone="plain" title="Still to answer">
          {gaps.map((gap) => (
            <p key={gap.message}>
              {gap.message} {wayTo(gap.part)}
            </p>
          ))}
        </Notice>
      )}
      {error !== undefined && <Failure error={error} retry={reload} />}
      {trial?.preview?.error && (
        <Notice tone="warn" title="The sample would not load">
          <p class="verbatim">{trial.preview.error}</p>
          {wayTo(/dateOrder|decimalMark/.test(trial.preview.error) ? 'Fields' : undefined)}
        </Notice>
      )}
      {trial && gaps.length === 0 && !trial.preview?.error && (
        <Mistakes {...trial} remedyFor={(problem) => wayTo(partOf(problem, trial.files))} />
      )}
      <Panel title="Preview" note="The sample, passed through the pipeline. Nothing is stored.">
        <Await loaded={shown}>
          {(value) =>
            value?.preview ? (
              <Previewed {...value.preview} />
            ) : (
              <Empty title="The rows are shown once nothing is missing or wrong" />
            )
          }
        </Await>
      </Panel>
      <Panel title="Definition" actions={formats}>
        <Await loaded={shown}>
          {(value) =>
            value?.files.map(({ path, text }) => (
              <div key={path}>
                <h3 class="caption">{path}</h3>
                <Code
                  label={path}
                  text={text}
                  faulty={value.problems.flatMap(({ file, line }) => (file === path ? line : []))}
                />
              </div>
            )) ?? <Empty title="It is written once nothing is missing" />
          }
        </Await>
      </Panel>
    </div>
  );
}

function Previewed({ read, rejected, rejects, steps, targets }: Preview): VNode {
  const counts = [
    { step: 'read', rowsOut: read },
    { step: 'quarantined', rowsOut: rejected },
    ...steps.map(({ step, rowsOut }) => ({ step: `after ${step}`, rowsOut })),
  ];
  return (
    <>
      <ol class="counts">
        {counts.map(({ step, rowsOut }, index) => (
          <li key={index}>
            <b>{number(rowsOut)}</b> {step}
          </li>
        ))}
      </ol>
      {rejects.length > 0 && <Table label="Quarantined rows of the sample" columns={REJECTS} items={rejects} />}
      {targets.map((rows) => (
        <div key={rows.target}>
          <h3 class="caption">
            {rows.target} <span class="muted">{counted(rows.total, 'row')}</span>
          </h3>
          <DataRows label={`Rows for ${rows.target}`} rows={rows} />
        </div>
      ))}
    </>
  );
}
