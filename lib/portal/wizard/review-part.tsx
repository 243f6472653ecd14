import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Proposal } from '../../api/shapes.ts';
import { send } from '../requests/client.ts';
import { TextField } from '../ui/fields.tsx';
import { Form } from '../ui/form.tsx';
import { counted } from '../ui/format.ts';
import { Facts } from '../ui/page.tsx';
import type { PartProps } from './answers.ts';
import { gapsIn } from './gaps.ts';
import { trialOf } from './trial.ts';

export function ReviewPart({
  answers,
  change,
  back,
  onSubmitted,
}: PartProps & { back: VNode; onSubmitted(proposal: Proposal): void }): VNode {
  const { app, name, path, fields, checks, steps, targets, cron, timezone, description, owner } = answers;
  const [title, setTitle] = useState(`Add ${app}.${name}`);
  const [warnedOf, setWarnedOf] = useState<string>();
  async function submit(): Promise<void> {
    const [gap] = gapsIn(answers);
    if (gap) throw new Error(gap.message);
    // Written afresh, since the files on show may lag behind the last keystroke.
    const { files, preview } = await trialOf(answers);
    if (preview?.error && preview.error !== warnedOf) {
      setWarnedOf(preview.error);
      throw new Error(
        'The sample would not load, as the preview says. Mend that, or submit again to propose it as it is.',
      );
    }
    onSubmitted(await send<Proposal>('POST', '/pipelines', { app, title, files }));
  }
  return (
    <Form action="Submit for review" submit={submit} beside={back}>
      <Facts
        facts={{
          Reads: `${app}/${path}`,
          Starts: cron ? `${cron} (${timezone})` : 'When a file lands',
          Does: `${counted(checks.length, 'check')}, ${counted(steps.length, 'step')}`,
          Sensitive: fields.flatMap((field) => (field.sensitive ? field.name : [])).join(', ') || 'No field',
          Writes: targets.map((target) => (target.target === 'table' ? target.name : target.path)).join(', '),
        }}
      />
      <div class="pair">
        <TextField
          label="Description"
          hint="Shown in the catalog"
          value={description}
          onChange={(value) => change({ description: value })}
        />
        <TextField
          label="Owner"
          hint="The team to ask about it"
          value={owner}
          onChange={(value) => change({ owner: value })}
        />
      </div>
      <TextField
        label="Title"
        hint="Of the proposal, and of its commit"
        required
        maxLength={200}
        value={title}
        onChange={setTitle}
      />
    </Form>
  );
}
