import { useId, useMemo, useRef } from "preact/hooks";
import { layOutGraph, overlap, type GraphLayout, type Rectangle } from "../../graph/layOutGraph.js";
import type { GraphNode } from "../../graph/pluginGraph.js";
import { showNodes } from "../../graph/showNodes.js";
import { IconButton } from "../controls.js";
import { useScene } from "../Scene.js";
import { Legend } from "../Track.js";
import { useSize } from "../useSize.js";
import { drawBlocks, drawEdges } from "./drawShapes.js";
import { Callouts, Node } from "./Node.js";
import { onScreen, READABLE, useCamera } from "./useCamera.js";

const ZOOM_STEP = 1.4;
const PAN_STEP = 80;
const MARKS = ["critical", "affected", "follows", "wants"];
const SIGNS = ["● service", "○ optional", "■ plain plugin", "a → b: b needs a"];

/**
 * Plugins and services, joined by their needs. Only the nodes in sight get an element.
 * `matches` are the nodes that the search finds, if there is a search.
 */
export function Graph({ matches }: { matches: readonly GraphNode[] | undefined }) {
  const { app, moment, graph, path, selected, select } = useScene();
  const id = useId();
  const element = useRef<HTMLDivElement>(null);
  const frame = useSize(element);
  const layout = useMemo(() => layOutGraph(graph), [graph]);
  const nodes = useMemo(
    () => showNodes(app, layout, moment.seq, path, matches),
    [app, app.seq, layout, moment.seq, path, matches],
  );
  const focus = selected ?? matches?.[0];
  const { camera, zoomBy, panBy, showAll, gestures } = useCamera(layout, frame, focus, selectAt);
  const isReadable = camera.scale >= READABLE;
  const edges = useMemo(() => drawEdges(layout.edges, nodes, selected), [nodes, selected]);
  const blocks = useMemo(() => drawBlocks(nodes, selected), [nodes, selected]);
  const place = (box: Rectangle): Rectangle => onScreen(camera, box, frame);
  const inSight = nodes.filter(({ box }) => overlap(place(box), { left: 0, top: 0, ...frame }));

  function selectAt(left: number, top: number): void {
    const pointer = { left: left - 1, top: top - 1, width: 2, height: 2 };
    select(inSight.find(({ box }) => overlap(place(box), pointer))?.node.key);
  }

  function onKeyDown(event: KeyboardEvent): void {
    const { key, shiftKey, ctrlKey, metaKey, altKey } = event;
    if (ctrlKey || metaKey || altKey || !nodes.length) return;
    const step = (back: string, forth: string): number =>
      PAN_STEP * (Number(key === back) - Number(key === forth));
    const next = nodeInDirection(layout, selected, key);
    if (key === "+" || key === "=") zoomBy(ZOOM_STEP);
    else if (key === "-") zoomBy(1 / ZOOM_STEP);
    else if (key === "0") showAll();
    else if (!next) return;
    else if (shiftKey) panBy(step("ArrowLeft", "ArrowRight"), step("ArrowUp", "ArrowDown"));
    else select(next.key);
    event.preventDefault();
  }

  const origin = place({ left: 0, top: 0, width: 0, height: 0 });
  const transform = `translate(${origin.left}px, ${origin.top}px) scale(${camera.scale})`;
  const isSelectedDrawn = isReadable && inSight.some(({ node }) => node === selected);
  return (
    <>
      <div
        class="graph-frame"
        ref={element}
        role="group"
        aria-label="Plugins by their needs"
        aria-description="Arrow keys select, and pan with Shift. Plus and minus zoom."
        aria-activedescendant={isSelectedDrawn ? id : undefined}
        tabIndex={0}
        onKeyDown={onKeyDown}
        {...gestures}
      >
        <svg aria-hidden="true">
          <g style={{ transform }}>
            {edges}
            {!isReadable && blocks}
          </g>
        </svg>
        {isReadable ? (
          <div class="nodes" style={{ transform }}>
            {inSight.map((shown) => (
              <Node key={shown.node.key} shown={shown} selectedId={id} />
            ))}
          </div>
        ) : (
          <Callouts nodes={inSight} place={place} room={frame.width} />
        )}
        {!nodes.length && <p class="empty">No plugins yet.</p>}
      </div>
      <div class="graph-foot line fixed">
        <Legend kinds={MARKS} signs={SIGNS} />
        <IconButton icon="minus" label="Zoom out" onClick={() => zoomBy(1 / ZOOM_STEP)} />
        <IconButton icon="plus" label="Zoom in" onClick={() => zoomBy(ZOOM_STEP)} />
        <IconButton icon="fit" label="Show the whole graph" onClick={showAll} />
      </div>
    </>
  );
}

/**
 * The node that a key moves to. Left and Right follow an edge, to the nearest need or dependent.
 * Up and Down go through every node, column by column. Undefined for any other key.
 */
function nodeInDirection(
  { boxes }: GraphLayout,
  selected: GraphNode | undefined,
  key: string,
): GraphNode | undefined {
  const nodes = [...boxes.keys()];
  const from = selected ?? nodes[0]!;
  const index = nodes.indexOf(from);
  const here = boxes.get(from)!;
  function distance(node: GraphNode): number {
    const { left, top } = boxes.get(node)!;
    return Math.hypot(left - here.left, top - here.top);
  }
  const nearest = (some: GraphNode[]): GraphNode =>
    some.toSorted((a, b) => distance(a) - distance(b))[0] ?? from;

  if (!selected && key.startsWith("Arrow")) return from;
  const moves: Record<string, GraphNode | undefined> = {
    ArrowLeft: nearest(from.inputs),
    ArrowRight: nearest(from.users),
    ArrowUp: nodes[index - 1] ?? from,
    ArrowDown: nodes[index + 1] ?? from,
    Home: nodes[0],
    End: nodes.at(-1),
  };
  return moves[key];
}
