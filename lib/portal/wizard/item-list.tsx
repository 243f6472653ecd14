import type { ComponentChildren, VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { capitalised } from '../ui/format.ts';
import { Icon, type IconName } from '../ui/icons.tsx';

interface Props<Item> {
  title: string;
  /** What one is called. */
  noun: string;
  lead: string;
  items: Item[];
  onChange(items: Item[]): void;
  /** What each button adds, by its title. */
  blanks: Record<string, Item>;
  kindOf(item: Item): string;
  isOrdered?: boolean;
  children(item: Item, replace: (item: Item) => void, index: number): ComponentChildren;
}

/** A list that the user adds to, reorders and takes from. The focus follows each such change. */
export function ItemList<Item>({
  title,
  noun,
  lead,
  items,
  onChange,
  blanks,
  kindOf,
  isOrdered,
  children,
}: Props<Item>): VNode {
  const section = useRef<HTMLElement>(null);
  const toFocus = useRef<string | undefined>(undefined);
  useLayoutEffect(() => {
    if (toFocus.current) section.current?.querySelector<HTMLElement>(toFocus.current)?.focus();
    toFocus.current = undefined;
  });
  function change(changed: Item[], focusedIndex?: number): void {
    toFocus.current =
      focusedIndex === undefined ? '.adders button' : `li:nth-child(${focusedIndex + 1}) :is(input, select, textarea)`;
    onChange(changed);
  }
  const tool = (icon: IconName, label: string, act: () => void): VNode => (
    <button type="button" class="quiet" aria-label={label} title={label} onClick={act}>
      <Icon name={icon} />
    </button>
  );
  return (
    <section ref={section} class="stack tight">
      <div>
        <h3>{title}</h3>
        <p class="muted">{lead}</p>
      </div>
      <ol class="items">
        {items.map((item, index) => {
          const [name, others] = [`${noun} ${index + 1}`, items.toSpliced(index, 1)];
          const moveTo = (place: number): void => change(others.toSpliced(place, 0, item), place);
          return (
            <li key={index}>
              <fieldset>
                <legend>
                  <span class="muted">{capitalised(name)}</span> {kindOf(item)}
                </legend>
                <div class="stack tight">
                  {children(item, (changed) => onChange(items.with(index, changed)), index)}
                </div>
                <div class="tools">
                  {isOrdered && index > 0 && tool('up', `Move ${name} up`, () => moveTo(index - 1))}
                  {isOrdered && index < items.length - 1 && tool('down', `Move ${name} down`, () => moveTo(index + 1))}
                  {tool('remove', `Remove ${name}`, () => change(others))}
                </div>
              </fieldset>
            </li>
          );
        })}
      </ol>
      <div class="row adders">
        {Object.entries(blanks).map(([kind, blank]) => (
          <button
            key={kind}
            type="button"
            aria-label={`Add a ${noun}: ${kind}`}
            onClick={() => change([...items, blank], items.length)}
          >
            <Icon name="plus" />
            {kind}
          </button>
        ))}
      </div>
    </section>
  );
}
