import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Validation } from '../../api/routes/drafting.ts';
import type { Pipeline } from '../../api/routes/pipelines.ts';
import type { Proposal } from '../../api/shapes.ts';
import { pathOf, send } from '../requests/client.ts';
import { useGet, useLoad } from '../requests/use-load.ts';
import { go, hrefOf } from '../shell/address.ts';
import { TextField } from '../ui/fields.tsx';
import { Form } from '../ui/form.tsx';
import { Page } from '../ui/page.tsx';
import { Await } from '../ui/states.tsx';
import { TYPING_MS, useLeaveWarning } from '../ui/typing.ts';
import { Mistakes } from './mistakes.tsx';

export function ChangePage({ id }: { id: string }): VNode {
  const parent = { title: id, href: hrefOf(['pipelines', id]) };
  return (
    <Page title="Propose a change" parent={parent} lead="Nothing changes until an approver has accepted it.">
      <Await loaded={useGet<Pipeline>(['pipelines', id])}>{(pipeline) => <Editor pipeline={pipeline} />}</Await>
    </Page>
  );
}

function Editor({ pipeline: { id, app, path, base, text: original } }: { pipeline: Pipeline }): VNode {
  const [text, setText] = useState(original);
  const [title, setTitle] = useState('');
  useLeaveWarning(text !== original);
  const checked = useLoad(
    text,
    async (signal) => {
      const files = [{ path, text }];
      return { files, ...(await send<Validation>('POST', '/pipelines/validate', { app, files }, signal)) };
    },
    { delayMs: TYPING_MS },
  );
  async function propose(): Promise<void> {
    go(hrefOf(['proposals', (await send<Proposal>('PUT', pathOf(['pipelines', id]), { title, base, text })).id]));
  }
  return (
    <div class="split wide-first top">
      <div class="panel padded">
        <Form action="Submit for review" submit={propose}>
          <TextField
            label={path}
            isCode
            rows={Math.min(28, original.split('\n').length + 4)}
            value={text}
            onChange={setText}
          />
          <TextField
            label="Title"
            hint="It becomes the first line of the commit."
            required
            maxLength={200}
            value={title}
            onChange={setTitle}
          />
        </Form>
      </div>
      <Await loaded={checked}>{({ problems, files }) => <Mistakes problems={problems} files={files} />}</Await>
    </div>
  );
}
