import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Table as Described } from '../../api/routes/catalog.ts';
import type { Rows } from '../../api/shapes.ts';
import { NameOf } from '../graph/card.tsx';
import { get, pathOf } from '../requests/client.ts';
import { useGet } from '../requests/use-load.ts';
import { Badge } from '../ui/badges.tsx';
import { DataRows } from '../ui/data-rows.tsx';
import { DialogButton } from '../ui/dialog.tsx';
import type { Filtered } from '../ui/filters.tsx';
import { useAction } from '../ui/form.tsx';
import { bytes, counted } from '../ui/format.ts';
import { Facts, Page, Panel } from '../ui/page.tsx';
import { Await, Empty, Failure } from '../ui/states.tsx';
import { type Column, Table } from '../ui/table.tsx';
import { Freshness } from './catalog-page.tsx';
import { ExportForm } from './export-form.tsx';
import { Lineage } from './lineage.tsx';

const SCHEMA: Column<Described['columns'][number]>[] = [
  { title: 'Column', cell: ({ name }) => name },
  { title: 'Type', cell: ({ type }) => <code>{type}</code> },
  {
    title: 'Protection',
    cell: ({ sensitive, masked }) =>
      sensitive ? (
        <Badge tone="warn" icon="lock">
          Sensitive
        </Badge>
      ) : (
        masked && (
          <Badge tone="plain" icon="tick">
            Masked: {masked}
          </Badge>
        )
      ),
  },
];

export function TablePage({ id, query }: Filtered & { id: string }): VNode {
  const loaded = useGet<Described>(['catalog', id]);
  const table = loaded.value;
  const actions = table?.layer === 'service' && table.snapshotId && (
    <DialogButton opener="Export" title={`Export ${id}`} isPrimary>
      <ExportForm id={id} />
    </DialogButton>
  );
  return (
    <Page title={id} parent={{ title: 'Catalog', href: '#/catalog' }} lead={table?.description} actions={actions}>
      <Await loaded={loaded}>
        {(value) => (
          <div class="stack">
            <TableFacts table={value} />
            <div class="split wide-second">
              <Panel title="Schema" note={counted(value.columns.length, 'column')}>
                <Table label="Schema" columns={SCHEMA} items={value.columns} />
              </Panel>
              <Preview table={value} />
            </div>
            <Lineage table={value} column={query.column} />
          </div>
        )}
      </Await>
    </Page>
  );
}

function TableFacts({ table }: { table: Described }): VNode {
  const linksTo = (pipelines: string[]): VNode[] | undefined =>
    pipelines.length
      ? pipelines.map((name) => (
          <div key={name}>
            <NameOf kind="pipeline" name={name} />
          </div>
        ))
      : undefined;
  return (
    <Facts
      facts={{
        Updated: <Freshness {...table} />,
        Size: bytes(table.bytes),
        'Partitioned by': table.partitionBy,
        'Feature keys': table.features?.keys.join(', '),
        Snapshot: table.snapshotId,
        'Written by': linksTo(table.writers),
        'Read by': linksTo(table.readers),
      }}
    />
  );
}

/** Only on request, since each look at a table's rows goes into the audit log. */
function Preview({ table: { id, snapshotId } }: { table: Described }): VNode {
  const [rows, setRows] = useState<Rows>();
  const { isBusy, error, run } = useAction();
  const show = (): Promise<void> => run(async () => setRows(await get<Rows>(pathOf(['catalog', id, 'preview']))));
  const button = snapshotId && (
    <button type="button" aria-disabled={isBusy} onClick={show}>
      {rows ? 'Read again' : 'Show the first rows'}
    </button>
  );
  return (
    <Panel
      title="Preview"
      note={<span role="status">{rows && `The first ${counted(rows.items.length, 'row')}`}</span>}
      actions={button}
    >
      {error !== undefined && <Failure error={error} />}
      {rows && <DataRows label="Preview" rows={rows} />}
      {!rows && snapshotId && (
        <Empty title="Rows are shown on request">
          Sensitive values stay hidden, and the audit log records that you looked.
        </Empty>
      )}
      {!snapshotId && <Empty title="No run has written this table yet" />}
    </Panel>
  );
}
