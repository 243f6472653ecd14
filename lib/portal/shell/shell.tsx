import type { VNode } from 'preact';
import type { Role } from '../../api/access.ts';
import { useSession } from '../session/session.ts';
import { Brand, Icon, type IconName } from '../ui/icons.tsx';
import { hrefOf, useAddress } from './address.ts';
import { Routed } from './routes.tsx';

const SECTIONS: { path: string; title: string; icon: IconName; role: Role }[] = [
  { path: '', title: 'Overview', icon: 'bars', role: 'viewer' },
  { path: 'runs', title: 'Runs', icon: 'pulse', role: 'viewer' },
  { path: 'catalog', title: 'Catalog', icon: 'table', role: 'viewer' },
  { path: 'pipelines', title: 'Pipelines', icon: 'flow', role: 'viewer' },
  { path: 'proposals', title: 'Proposals', icon: 'review', role: 'viewer' },
  { path: 'audit', title: 'Audit log', icon: 'log', role: 'operator' },
  { path: 'new', title: 'New pipeline', icon: 'plus', role: 'author' },
];

export function Shell(): VNode {
  const { me, appsWith, signOut } = useSession();
  const address = useAddress();
  const [section = ''] = address.parts;
  return (
    <div class="shell">
      {/* A link to a fragment would be taken for an address. */}
      <button type="button" class="skip" onClick={() => document.querySelector('h1')?.focus()}>
        Skip to the content
      </button>
      <header class="rail">
        <Brand />
        <nav aria-label="Sections">
          {SECTIONS.filter(({ role }) => appsWith(role).length).map(({ path, title, icon }) => (
            <a key={path} href={hrefOf([path])} aria-current={path === section ? 'page' : undefined}>
              <Icon name={icon} />
              {title}
            </a>
          ))}
        </nav>
        <div class="account">
          <span class="environment" title="Environment">
            {me.environment}
          </span>
          <span class="who">{me.name}</span>
          <button type="button" class="link" onClick={signOut}>
            Sign out
          </button>
        </div>
      </header>
      {/* Another page starts afresh and takes the focus. A filter does neither. */}
      <main key={address.parts.join('/')}>
        <Routed {...address} />
      </main>
    </div>
  );
}
