import { type EdgeLabel, Graph, type GraphLabel, layout, type NodeLabel, type Point } from '@dagrejs/dagre';

import { sum } from '../ui/format.ts';

export interface Box {
  id: string;
  width: number;
  height: number;
}

export interface Arrow {
  from: string;
  to: string;
  /** How far below the tops of its two boxes it leaves and arrives, if not at their middles. */
  ports?: [number, number];
  isDashed?: boolean;
}

export interface Drawing {
  width: number;
  height: number;
  /** The top left corner of each box. */
  corners: Map<string, Point>;
  paths: { path: string; isDashed?: boolean }[];
}

const MARGIN = 16;

/** From left to right, or if that is too wide for the room, downwards. Arrows with ports get shorter instead. */
export function draw(boxes: Box[], arrows: Arrow[], room: number): Drawing {
  const hasPorts = arrows.some(({ ports }) => ports);
  const across = drawTowards('LR', hasPorts ? 64 : 32, boxes, arrows);
  if (across.width <= room) return across;
  return hasPorts ? drawTowards('LR', 32, boxes, arrows) : drawTowards('TB', 24, boxes, arrows);
}

function drawTowards(rankdir: 'LR' | 'TB', ranksep: number, boxes: Box[], arrows: Arrow[]): Drawing {
  const isAcross = rankdir === 'LR';
  const graph = new Graph<GraphLabel, NodeLabel, EdgeLabel>();
  graph.setGraph({ rankdir, ranksep, nodesep: 16, marginx: MARGIN, marginy: MARGIN });
  for (const { id, width, height } of boxes) graph.setNode(id, { width, height });
  const drawn = arrows.filter(({ from, to }) => from !== to && graph.hasNode(from) && graph.hasNode(to));
  for (const { from, to } of drawn) graph.setEdge(from, to, {});
  layout(graph);
  flipIfStraighter(graph, drawn);

  const cornerOf = (id: string): Point => {
    const { x = 0, y = 0, width, height } = graph.node(id);
    return { x: x - width / 2, y: y - height / 2 };
  };
  const endAt = (id: string, side: 0 | 1, port?: number): Point => {
    const [{ x, y }, { width, height }] = [cornerOf(id), graph.node(id)];
    return isAcross ? { x: x + side * width, y: y + (port ?? height / 2) } : { x: x + width / 2, y: y + side * height };
  };
  const paths = drawn.map(({ from, to, ports, isDashed }) => {
    // Between neighbouring ranks there is one point, and nothing to steer around.
    const bends = graph.edge(from, to).points?.slice(1, -1) ?? [];
    const points = [endAt(from, 1, ports?.[0]), ...(bends.length > 1 ? bends : []), endAt(to, 0, ports?.[1])];
    return { path: curveThrough(points, isAcross), isDashed };
  });
  const { width = 0, height = 0 } = graph.graph();
  return { width, height, paths, corners: new Map(boxes.map(({ id }) => [id, cornerOf(id)])) };
}

/** Dagre knows nothing of ports, and its layout may suit them better upside down. */
function flipIfStraighter(graph: Graph<GraphLabel, NodeLabel, EdgeLabel>, arrows: Arrow[]): void {
  const levelOf = ({ y = 0, height }: NodeLabel, port: number, way: number): number => way * y - height / 2 + port;
  const slant = (way: number): number =>
    sum(
      arrows.map(({ from, to, ports }) =>
        ports ? (levelOf(graph.node(from), ports[0], way) - levelOf(graph.node(to), ports[1], way)) ** 2 : 0,
      ),
    );
  if (slant(1) <= slant(-1)) return;
  const places = [
    ...graph.nodes().map((id) => graph.node(id)),
    ...graph.edges().flatMap((edge) => graph.edge(edge).points ?? []),
  ];
  for (const place of places) place.y = (graph.graph().height ?? 0) - (place.y ?? 0);
}

function curveThrough(points: Point[], isAcross: boolean): string {
  const pieces = points.map(({ x, y }, index) => {
    const last = points[index - 1];
    if (!last) return `M${x} ${y}`;
    const [midX, midY] = [(last.x + x) / 2, (last.y + y) / 2];
    return isAcross ? `C${midX} ${last.y} ${midX} ${y} ${x} ${y}` : `C${last.x} ${midY} ${x} ${midY} ${x} ${y}`;
  });
  return pieces.join('');
}
