import type { VNode } from 'preact';
import type { Rows } from '../../api/shapes.ts';
import { Icon } from './icons.tsx';
import { Empty } from './states.tsx';
import { type Column, Table } from './table.tsx';

const NUMERIC = /^(int|long|float|double|decimal)/;

/** In place of a value that the API withholds. It sends null, which would be taken for the value. */
function Hidden(): VNode {
  return (
    <span class="hidden-value">
      <Icon name="lock" />
      hidden
    </span>
  );
}

export function DataRows({ label, rows: { columns, hidden, items } }: { label: string; rows: Rows }): VNode {
  if (items.length === 0) return <Empty title="No rows" />;
  const shown = columns.map(
    ({ name, type }): Column<Rows['items'][number]> => ({
      title: (
        <>
          {name}
          <small>{type}</small>
        </>
      ),
      kind: NUMERIC.test(type) ? 'number' : undefined,
      cell: (row) => (hidden.includes(name) ? <Hidden /> : <Value value={row[name]} />),
    }),
  );
  return (
    <div class="data">
      <Table label={label} columns={shown} items={items} />
    </div>
  );
}

function Value({ value }: { value: unknown }): VNode {
  if (value == null) return <i class="muted">null</i>;
  const text = typeof value === 'object' ? JSON.stringify(value) : String(value);
  return <bdi title={text}>{text}</bdi>;
}
