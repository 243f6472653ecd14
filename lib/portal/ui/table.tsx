import type { ComponentChildren, VNode } from 'preact';
import { Scroller } from './scroller.tsx';

export interface Column<Item> {
  title: ComponentChildren;
  cell(item: Item, index: number): ComponentChildren;
  /** `prose` wraps, and `clipped` takes the room that is left. Any other stays on one line. */
  kind?: 'number' | 'prose' | 'clipped';
  /** Left out on a narrow screen. */
  isMinor?: boolean;
}

interface Props<Item> {
  label: string;
  columns: Column<Item>[];
  items: Item[];
  /** For a list that changes while it is read, so that the focus stays with its row. */
  keyOf?(item: Item): string;
  classOf?(item: Item): string | undefined;
}

export function Table<Item>({ label, columns, items, keyOf, classOf }: Props<Item>): VNode {
  const classes = columns.map(({ kind, isMinor }) => [kind, isMinor && 'minor'].filter(Boolean).join(' '));
  return (
    <Scroller label={label}>
      <table aria-label={label}>
        <thead>
          <tr>
            {columns.map(({ title }, at) => (
              <th key={at} scope="col" class={classes[at]}>
                {title}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {items.map((item, index) => (
            <tr key={keyOf?.(item) ?? index} class={classOf?.(item)}>
              {columns.map(({ cell }, at) => (
                <td key={at} class={classes[at]}>
                  {cell(item, index)}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </Scroller>
  );
}

/** What a picture shows, for those who would rather read it. */
export function TableBeside<Item>(props: Props<Item>): VNode {
  return (
    <details class="beside">
      <summary>Show as a table</summary>
      <Table {...props} />
    </details>
  );
}
