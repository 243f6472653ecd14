import type { VNode } from 'preact';
import type { Hop, Table } from '../../api/routes/catalog.ts';
import { groupBy } from '../../support/collections.ts';
import { NameOf } from '../graph/card.tsx';
import { Diagram, type DiagramNode } from '../graph/diagram.tsx';
import type { Arrow } from '../graph/layout.ts';
import { useAll } from '../requests/use-load.ts';
import { ChoiceFilter } from '../ui/filters.tsx';
import { Icon } from '../ui/icons.tsx';
import { Panel } from '../ui/page.tsx';
import { Await, Empty } from '../ui/states.tsx';
import { type Column, TableBeside } from '../ui/table.tsx';

type End = Hop['to'];

/** In pixels, as graph.css has them. */
const SIZE = { width: 208, head: 48, row: 22, foot: 6 };

const storeOf = ({ kind, name }: End): string => `${kind} ${name}`;
const described = (end: End | undefined): VNode | string =>
  end ? (
    <>
      <NameOf {...end} /> <code>{end.column}</code>
    </>
  ) : (
    'A constant or a count'
  );

const COLUMNS: Column<Hop>[] = [
  { title: 'From', cell: ({ from }) => described(from) },
  { title: 'To', cell: ({ to }) => described(to) },
  { title: 'Pipeline', cell: ({ pipeline }) => <NameOf kind="pipeline" name={pipeline} /> },
  { title: 'Masks', cell: ({ masks }) => masks.join(', ') },
];

export function Lineage({ table, column }: { table: Table; column?: string }): VNode {
  const loaded = useAll<Hop>(['lineage'], { table: table.id, column });
  const filter = (
    <ChoiceFilter query={{ column }} name="column" label="Column" options={table.columns.map(({ name }) => name)} />
  );
  return (
    <Panel title="Column lineage" note="A dashed line passes through a mask." actions={filter}>
      <Await loaded={loaded}>
        {(hops) =>
          hops.length ? (
            <>
              <Diagram label="Where the columns come from and go to" {...pictureOf(hops, table)} />
              <TableBeside label="Column lineage" columns={COLUMNS} items={hops} />
            </>
          ) : (
            <Empty title="No lineage">Headrace itself fills this column.</Empty>
          )
        }
      </Await>
    </Panel>
  );
}

/** A node for each source, table or export, with a row for each of its columns that takes part. */
function pictureOf(hops: Hop[], { id, app }: Table): { nodes: DiagramNode[]; arrows: Arrow[] } {
  const ends = [...hops.map(({ to }) => to), ...hops.flatMap(({ from }) => from ?? [])];
  const stores = new Map(
    [...groupBy(ends, storeOf)].map(([store, some]) => [
      store,
      [...new Map(some.map((end) => [end.column, end])).values()],
    ]),
  );
  const portOf = (end: End): number =>
    SIZE.head + SIZE.row * (0.5 + (stores.get(storeOf(end))?.findIndex(({ column }) => column === end.column) ?? 0));
  const masksOf = (end: End): string =>
    [
      ...new Set(
        hops.filter(({ to }) => storeOf(to) === storeOf(end) && to.column === end.column).flatMap(({ masks }) => masks),
      ),
    ].join(', ');
  const nodes = [...stores].map(([store, columns]): DiagramNode => {
    const [first] = columns;
    const content = first && (
      <>
        <div class="node-top">
          <span class="kind">{first.kind}</span>
        </div>
        <div class="node-name">
          <NameOf {...first} within={app} />
        </div>
        <ul class="ports">
          {columns.map((end) => (
            <li key={end.column}>
              <span>{end.column}</span>
              {masksOf(end) && (
                <small>
                  <Icon name="lock" />
                  {masksOf(end)}
                </small>
              )}
            </li>
          ))}
        </ul>
      </>
    );
    const height = SIZE.head + SIZE.row * columns.length + SIZE.foot;
    return { id: store, width: SIZE.width, height, content, class: first?.name === id ? 'is-chosen' : '' };
  });
  const arrows = hops.flatMap(({ from, to, masks }): Arrow[] =>
    from
      ? [{ from: storeOf(from), to: storeOf(to), ports: [portOf(from), portOf(to)], isDashed: masks.length > 0 }]
      : [],
  );
  return { nodes, arrows };
}
