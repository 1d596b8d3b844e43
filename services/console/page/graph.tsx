import { Graph, layout, type Point } from "@dagrejs/dagre";
import type { JSX } from "preact";
import { useEffect, useMemo, useState } from "preact/hooks";
import type { GraphNode, GraphView, OperatorView } from "../src/views";
import { Scroller, State } from "./parts";
import { plainText, Text } from "./text";
import { amount, perSecond } from "./words";

const STAND_INS: Partial<Record<GraphNode["kind"], string>> = {
  "internal topic": "writers not known",
  "computed topics": "chosen per record",
};
/** The page's greatest width, and the margins around the graph, as page.css has them. */
const roomAcross = (): number => Math.min(document.documentElement.clientWidth, 1_240) - 80;

interface Drawing {
  readonly width: number;
  readonly height: number;
  readonly boxes: ReadonlyArray<{ node: GraphNode; style: Record<string, string> }>;
  readonly lines: ReadonlyArray<{ path: string; isReference: boolean }>;
}

interface GraphProps {
  readonly graph: GraphView;
  readonly operators: readonly OperatorView[];
}

export function JobGraph({ graph, operators }: GraphProps): JSX.Element {
  const [room, setRoom] = useState(roomAcross);
  useEffect(() => {
    const follow = (): void => setRoom(roomAcross());
    addEventListener("resize", follow);
    return () => removeEventListener("resize", follow);
  }, []);
  const [across, down] = useMemo(() => [draw(graph, "LR"), draw(graph, "TB")] as const, [JSON.stringify(graph)]);
  const { width, height, boxes, lines } = across.width <= Math.max(room, down.width) ? across : down;
  const nameOf = (id: string): string => plainText(id.replace("/", " "));
  const inWords = graph.edges.map(({ from, to }) => `${nameOf(from)} to ${nameOf(to)}`).join("; ");
  return (
    <Scroller label="The job's graph">
      <div class="graph" style={{ width: `${width}px`, height: `${height}px` }}>
        <svg width={width} height={height} role="img" aria-label={inWords}>
          <marker id="arrow" viewBox="0 0 8 8" refX="8" refY="4" markerWidth="6" markerHeight="6" orient="auto">
            <path d="M0 0L8 4L0 8z" />
          </marker>
          {lines.map(({ path, isReference }) => (
            <path key={path} d={path} class={isReference ? "edge reference" : "edge"} marker-end="url(#arrow)" />
          ))}
        </svg>
        {boxes.map(({ node, style }) => {
          const operator = node.kind === "operator" ? operators.find(({ name }) => name === node.name) : undefined;
          return (
            <div key={node.id} class={operator ? "node operator" : "node"} style={style} title={plainText(node.name)}>
              {operator ? <OperatorBox operator={operator} /> : <TopicBox node={node} />}
            </div>
          );
        })}
      </div>
    </Scroller>
  );
}

function OperatorBox({ operator }: { readonly operator: OperatorView }): JSX.Element {
  // An unfinished operator joins no group, so Kafka knows nothing of its process.
  const members = operator.state === "unfinished" ? null : operator.members;
  const figures = { members: amount(members), lag: amount(operator.lag), rate: perSecond(operator.rate) };
  return (
    <>
      <div class="title">
        <strong class="name">
          <Text>{operator.name}</Text>
        </strong>
        <State of={operator.state} />
      </div>
      <dl>
        {Object.entries(figures).map(([name, figure]) => (
          <div key={name}>
            <dt>{name}</dt>
            <dd>{figure}</dd>
          </div>
        ))}
      </dl>
    </>
  );
}

function TopicBox({ node: { kind, name } }: { readonly node: GraphNode }): JSX.Element {
  return (
    <>
      <small>{kind}</small>
      <span class="name">{kind in STAND_INS ? <i class="quiet">{STAND_INS[kind]}</i> : <Text>{name}</Text>}</span>
    </>
  );
}

function draw({ nodes, edges }: GraphView, rankdir: "LR" | "TB"): Drawing {
  const graph = new Graph().setGraph({ rankdir, ranksep: rankdir === "TB" ? 28 : 44, nodesep: 20 });
  // The library keeps nodes in plain objects, so it gets numbers in place of users' names.
  const numberOf = (id: string): string => String(nodes.findIndex((node) => node.id === id));
  for (const node of nodes) graph.setNode(numberOf(node.id), sizeOf(node));
  for (const { from, to } of edges) graph.setEdge(numberOf(from), numberOf(to), {});
  if (nodes.length > 0) layout(graph);
  return {
    width: graph.graph().width ?? 0,
    height: graph.graph().height ?? 0,
    boxes: nodes.map((node) => {
      const { x, y, width, height } = graph.node(numberOf(node.id));
      const box = { left: x - width / 2, top: y - height / 2, width, height };
      return { node, style: Object.fromEntries(Object.entries(box).map(([name, value]) => [name, `${value}px`])) };
    }),
    lines: edges.map(({ from, to, isReference }) => ({
      path: curveThrough(graph.edge(numberOf(from), numberOf(to)).points),
      isReference,
    })),
  };
}

/** The width of a name is only estimated, and a name that does not fit ends in an ellipsis. */
function sizeOf({ kind, name }: GraphNode): { width: number; height: number } {
  const widthOf = (least: number, margin: number): number => Math.min(Math.max(name.length * 8 + margin, least), 300);
  if (kind === "operator") return { width: widthOf(232, 130), height: 92 };
  return { width: kind in STAND_INS ? 164 : widthOf(kind === "topic" ? 120 : 164, 32), height: 52 };
}

/** Rounds each corner by using it as the control point of a curve that ends halfway to the next. */
function curveThrough(points: readonly Point[]): string {
  return points
    .map(({ x, y }, index) => {
      const next = points[index + 1];
      if (index === 0) return `M${x} ${y}`;
      return next ? `Q${x} ${y} ${(x + next.x) / 2} ${(y + next.y) / 2}` : `L${x} ${y}`;
    })
    .join("");
}
