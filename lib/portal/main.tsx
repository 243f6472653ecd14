import { render } from 'preact';
import { Gate } from './session/gate.tsx';
import { takeTokenFromLink } from './session/local.ts';
import { Shell } from './shell/shell.tsx';

takeTokenFromLink();
// A new link pasted into this tab changes only the fragment.
addEventListener('hashchange', () => takeTokenFromLink() && location.reload());

render(
  <Gate>
    <Shell />
  </Gate>,
  document.body,
);
