import type { VNode } from 'preact';
import { AuditPage } from '../audit/audit-page.tsx';
import { CatalogPage } from '../catalog/catalog-page.tsx';
import { TablePage } from '../catalog/table-page.tsx';
import { OverviewPage } from '../overview/overview-page.tsx';
import { ChangePage } from '../pipelines/change-page.tsx';
import { PipelinePage } from '../pipelines/pipeline-page.tsx';
import { PipelinesPage } from '../pipelines/pipelines-page.tsx';
import { ProposalPage } from '../proposals/proposal-page.tsx';
import { ProposalsPage } from '../proposals/proposals-page.tsx';
import { RunPage } from '../runs/run-page.tsx';
import { RunsPage } from '../runs/runs-page.tsx';
import { Page } from '../ui/page.tsx';
import { WizardPage } from '../wizard/wizard-page.tsx';
import type { Address } from './address.ts';

export function Routed({ parts: [section, id, action], query }: Address): VNode {
  switch (section) {
    case undefined:
      return <OverviewPage query={query} />;
    case 'runs':
      return id ? <RunPage id={id} /> : <RunsPage query={query} />;
    case 'catalog':
      return id ? <TablePage id={id} query={query} /> : <CatalogPage query={query} />;
    case 'pipelines':
      if (!id) return <PipelinesPage query={query} />;
      return action === 'change' ? <ChangePage id={id} /> : <PipelinePage id={id} />;
    case 'new':
      return <WizardPage />;
    case 'proposals':
      return id ? <ProposalPage id={id} /> : <ProposalsPage query={query} />;
    case 'audit':
      return <AuditPage query={query} />;
    default:
      return (
        <Page title="There is no such page">
          <p>
            Check the address, or go to the <a href="#/">overview</a>.
          </p>
        </Page>
      );
  }
}
