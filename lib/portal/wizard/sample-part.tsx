import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Inferred } from '../../api/routes/drafting.ts';
import type { FileSettings } from '../../model/file-settings.ts';
import { send } from '../requests/client.ts';
import { useSession } from '../session/session.ts';
import { FileField, SelectField, TextField } from '../ui/fields.tsx';
import { useAction } from '../ui/form.tsx';
import { bytes, counted } from '../ui/format.ts';
import { Failure, Notice } from '../ui/states.tsx';
import { type Answers, firstAnswers, type PartProps, renamed } from './answers.ts';
import { ReadingOptions } from './reading-options.tsx';
import { type Sample, sampleOf } from './sample.ts';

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
  const [settings, setSettings] = useState<FileSettings>({});
  // It is kept even if it cannot be read, to try again with other settings.
  const [tried, setTried] = useState(answers?.sample);
  async function infer(sample: Sample): Promise<void> {
    setTried(sample);
    const body = { app, settings, sample: { name: sample.name, content: sample.content } };
    begin(firstAnswers(app, sample, await send<Inferred>('POST', '/pipelines/infer', body)));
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
        onChange={(file) => run(async () => infer(await sampleOf(file)))}
      />
      <ReadingOptions settings={settings} onChange={setSettings} readAgain={tried && (() => run(() => infer(tried)))} />
      {isBusy && <Notice tone="busy" title="Reading the sample…" />}
      {error !== undefined && <Failure error={error} />}
      {answers && !isBusy && <Found answers={answers} change={change} />}
    </>
  );
}

function Found({ answers, change }: PartProps): VNode {
  const { app, sample, fields, inferred, name, path } = answers;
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
        onChange={(value) => change(renamed(answers, value))}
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
