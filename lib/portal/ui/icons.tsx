import type { VNode } from 'preact';

const RING = 'M8 1.75a6.25 6.25 0 1 0 0 12.5 6.25 6.25 0 0 0 0-12.5';

const PATHS = {
  bars: 'M3 13.5v-5M8 13.5v-11M13 13.5v-8',
  pulse: 'M1.5 8h3l2-5 3 10 2-5h3',
  table: 'M2 3h12v10H2zM2 6.5h12M6.5 6.5V13',
  flow: 'M1.5 2.5h5v4h-5zM9.5 9.5h5v4h-5zM4 6.5v5h5.5',
  review: 'M3.5 1.75h9v12.5h-9zM6 6h4M8 4v4M6 11h4',
  log: 'M5.5 4H14M5.5 8H14M5.5 12H14M2 4h.5M2 8h.5M2 12h.5',
  plus: 'M8 3v10M3 8h10',
  tick: `${RING}M5.25 8.25l2 2 3.5-4`,
  cross: 'M5.4 1.75h5.2l3.65 3.65v5.2l-3.65 3.65H5.4L1.75 10.6V5.4zM6 6l4 4M10 6l-4 4',
  dash: `${RING}M5.5 8h5`,
  clock: `${RING}M8 4.75V8l2.25 1.5`,
  ring: RING,
  spinner: 'M8 1.75A6.25 6.25 0 1 1 1.75 8',
  warning: 'M8 2l6.5 11.5h-13zM8 6.5v3M8 11.5v.1',
  info: `${RING}M8 7.5V11M8 5v.1`,
  lock: 'M3.5 7h9v6.5h-9zM5.5 7V5a2.5 2.5 0 0 1 5 0v2',
  up: 'M4 10l4-4 4 4',
  down: 'M4 6l4 4 4-4',
  remove: 'M4 4l8 8M12 4l-8 8',
};
export type IconName = keyof typeof PATHS;

/** Always beside words that say the same. */
export function Icon({ name }: { name: IconName }): VNode {
  return (
    <svg class={`icon icon-${name}`} viewBox="0 0 16 16" aria-hidden="true">
      <path d={PATHS[name]} />
    </svg>
  );
}

export function Brand(): VNode {
  return <div class="brand">Headrace</div>;
}
