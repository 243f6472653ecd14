import type { ComponentChildren, VNode } from 'preact';
import { hrefOf } from '../shell/address.ts';
import type { DiagramNode } from './diagram.tsx';

const PAGES: Record<string, string | undefined> = { table: 'catalog', pipeline: 'pipelines' };

/** A link, if things of that kind have a page. `within` is the application that need not be named. */
export function NameOf({ kind, name, within }: { kind: string; name: string; within?: string }): VNode {
  const page = PAGES[kind];
  const short = within ? shortened(kind, name, within) : name;
  return page ? (
    <a href={hrefOf([page, name])} title={name}>
      {short}
    </a>
  ) : (
    <span title={name}>{short}</span>
  );
}

function shortened(kind: string, name: string, app: string): string {
  if (kind === 'lookup') return name.replace(/.*\//, '');
  const prefix = kind === 'export' ? `service/${app}/exports/` : `${app}.`;
  return name.startsWith(prefix) ? name.slice(prefix.length) : name;
}

interface Card {
  id: string;
  kind: string;
  name: ComponentChildren;
  status?: ComponentChildren;
  class?: string;
}

/** The usual node: what it is, its name and how it stands. */
export function card({ kind, name, status, ...rest }: Card): DiagramNode {
  const content = (
    <>
      <div class="node-top">
        <span class="kind">{kind}</span>
        {status}
      </div>
      <div class="node-name">{name}</div>
    </>
  );
  return { ...rest, width: 184, height: 52, content };
}
