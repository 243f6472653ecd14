import type { ComponentChildren, VNode } from 'preact';
import { useEffect, useId, useMemo, useRef, useState } from 'preact/hooks';
import { useLoad } from '../requests/use-load.ts';
import { Scroller } from '../ui/scroller.tsx';
import { Await } from '../ui/states.tsx';
import type { Arrow, Box, Drawing } from './layout.ts';

export interface DiagramNode extends Box {
  class?: string;
  content: ComponentChildren;
}

interface Props {
  label: string;
  nodes: DiagramNode[];
  arrows: Arrow[];
}

/** The nodes are a list in the page, so their links and words are as usable as any. Only the arrows are a picture. */
export function Diagram(props: Props): VNode {
  const library = useLoad('layout', () => import('./layout.ts'));
  const frame = useRef<HTMLDivElement>(null);
  const [room, setRoom] = useState(0);
  useEffect(() => {
    const observer = new ResizeObserver(([entry]) => setRoom(entry?.contentRect.width ?? 0));
    if (frame.current) observer.observe(frame.current);
    return () => observer.disconnect();
  }, []);
  const { nodes, arrows } = props;
  const shape = JSON.stringify([nodes.map(({ id, height }) => [id, height]), arrows]);
  const drawing = useMemo(() => library.value?.draw(nodes, arrows, room), [library.value, shape, room]);
  return (
    <div ref={frame} class="diagram">
      <Await loaded={library}>{() => drawing && <Drawn {...props} drawing={drawing} />}</Await>
    </div>
  );
}

function Drawn({ label, nodes, drawing: { width, height, corners, paths } }: Props & { drawing: Drawing }): VNode {
  const head = useId();
  const canvas = useRef<HTMLDivElement>(null);
  useEffect(() => {
    // One that is wider than its panel opens at what matters most.
    const scroller = canvas.current?.parentElement;
    const node = canvas.current?.querySelector<HTMLElement>('.is-bad, .is-chosen');
    const middle = node ? node.offsetLeft + node.offsetWidth / 2 : width / 2;
    // Where that is in sight from the start, nothing is cut off to centre it.
    if (scroller && (!node || node.offsetLeft + node.offsetWidth > scroller.clientWidth))
      scroller.scrollLeft = middle - scroller.clientWidth / 2;
  }, [width]);
  return (
    <Scroller label={label}>
      <div ref={canvas} class="canvas" style={{ width: `${width}px`, height: `${height}px` }}>
        <svg width={width} height={height} aria-hidden="true">
          <marker id={head} viewBox="0 0 6 6" refX="6" refY="3" markerWidth="5" markerHeight="5" orient="auto">
            <path d="M0 0l6 3-6 3z" />
          </marker>
          {paths.map(({ path, isDashed }, index) => (
            <path key={index} d={path} class={isDashed ? 'arrow dashed' : 'arrow'} marker-end={`url(#${head})`} />
          ))}
        </svg>
        <ul aria-label={label}>
          {nodes.map((node) => {
            const { x = 0, y = 0 } = corners.get(node.id) ?? {};
            const style = { left: `${x}px`, top: `${y}px`, width: `${node.width}px`, height: `${node.height}px` };
            return (
              <li key={node.id} class={`node ${node.class ?? ''}`} style={style}>
                {node.content}
              </li>
            );
          })}
        </ul>
      </div>
    </Scroller>
  );
}
