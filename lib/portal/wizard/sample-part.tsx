import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Inferred } from '../../api/routes/drafting.ts';
import { send } from '../requests/client.ts';
import { useSession } from '../session/session.ts';
import { FileField, SelectField, TextField } from '../ui/fields.tsx';
import { useAction } from '../ui/form.tsx';
import { bytes, counted } from '../ui/format.ts';
import { Failure, Notice } from '../ui/states.tsx';
import { type Answers, firstAnswers, type PartProps } from './answers.ts';
import { sampleOf } from './sample.ts';

interface Props extends Pick<PartProps, 'change'> {
  answers?: Answers;
  begin(answers: Answers): void;
}

export function SamplePart({ answers, change, begin }: Props): VNode {
  const apps = useSession().appsWith('author');
  const [chosen, setChosen] = useState(apps[0] ?? '');
  const app = answers?.app ?? chosen;
  const { isBusy, error, run } = useAction();
  function choose(name: string): void {
    setChosen(name);
    change({ app: name });
  }
  async function read(file: File): Promise<void> {
    const sample = await sampleOf(file);
    const { name, content } = sample;
    begin(
      firstAnswers(app, sample, await send<Inferred>('POST', '/pipelines/infer', { app, sample: { name, content } })),
    );
  }
  return (
    <>
      <SelectField label="Application" options={apps} value={app} onChange={choose} />
      <FileField
        label="Sample file"
        hint={
          answers
            ? 'Another sample starts the wizard again.'
            : 'CSV, JSON, Excel or Parquet. At most 2 MiB of it is sent, and none of it is kept.'
        }
        onChange={(file) => run(() => read(file))}
      />
      {isBusy && <Notice tone="busy" title="Reading the sample…" />}
      {error !== undefined && <Failure error={error} />}
      {answers && !isBusy && <Found answers={answers} change={change} />}
    </>
  );
}

function Found({ answers: { app, sample, fields, inferred, name, path }, change }: PartProps): VNode {
  return (
    <>
      <Notice tone="good" title={`${sample.name} has ${counted(fields.length, 'field')}`}>
        {sample.size < sample.fileSize &&
          `It has ${bytes(sample.fileSize)}, so only its first lines were sent: ${bytes(sample.size)}. Later rows may hold values that these do not.`}
      </Notice>
      {inferred.warnings.map((warning) => (
        <Notice key={warning} tone="warn">
          {warning}
        </Notice>
      ))}
      <TextField
        label="Name"
        hint="Of the pipeline, its source and its file."
        isCode
        value={name}
        onChange={(value) => change({ name: value })}
      />
      <TextField
        label="Files to read"
        hint={`A glob below ${app}/ in landing.`}
        isCode
        value={path}
        onChange={(value) => change({ path: value })}
      />
    </>
  );
}
