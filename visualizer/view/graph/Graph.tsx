import { useId, useMemo, useRef } from "preact/hooks";
import { onScreen, overlap, READABLE } from "../../graph/camera.js";
import { layOutGraph } from "../../graph/layOutGraph.js";
import { nodeInDirection } from "../../graph/nodeInDirection.js";
import type { GraphNode, PluginGraph } from "../../graph/pluginGraph.js";
import { showNodes } from "../../graph/showNodes.js";
import type { CriticalPath } from "../../model/criticalPath.js";
import { IconButton } from "../IconButton.js";
import type { Scene, Selection } from "../Scene.js";
import { useSize } from "../useSize.js";
import { Edges } from "./Edges.js";
import { Node } from "./Node.js";
import { Blocks, Callouts } from "./Overview.js";
import { useCamera } from "./useCamera.js";
import { useGestures } from "./useGestures.js";

interface Props extends Scene, Selection {
  graph: PluginGraph;
  path: CriticalPath;
  /** The nodes that the search finds. Undefined without a search. */
  matches: readonly GraphNode[] | undefined;
}

const ZOOM_STEP = 1.4;
const PAN_STEP = 80;

/** Plugins and services, joined by their needs. Only the nodes in sight get an element. */
export function Graph({ app, moment, graph, path, matches, selected, select }: Props) {
  const id = useId();
  const element = useRef<HTMLDivElement>(null);
  const frame = useSize(element);
  const layout = useMemo(() => layOutGraph(graph), [graph]);
  const nodes = useMemo(
    () => showNodes(app, layout, moment.seq, path, matches),
    [app, app.seq, layout, moment.seq, path, matches],
  );
  const controls = useCamera(layout, frame, selected ?? matches?.[0]);
  const { camera, zoomBy, panBy, showAll } = controls;
  const isReadable = camera.scale >= READABLE;
  const inSight = nodes.filter(({ box }) =>
    overlap(onScreen(camera, box, frame), { left: 0, top: 0, ...frame }),
  );

  const gestures = useGestures(controls, (left, top) => {
    const pointer = { left: left - 1, top: top - 1, width: 2, height: 2 };
    select(inSight.find(({ box }) => overlap(onScreen(camera, box, frame), pointer))?.node.key);
  });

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

  const origin = onScreen(camera, { left: 0, top: 0, width: 0, height: 0 }, frame);
  const transform = `translate(${origin.left}px, ${origin.top}px) scale(${camera.scale})`;
  const isSelectedDrawn = isReadable && inSight.some(({ node }) => node === selected);
  return (
    <div class="graph">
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
            <Edges {...{ layout, nodes, path, selected }} scale={camera.scale} />
            {!isReadable && <Blocks nodes={nodes} selected={selected} />}
          </g>
        </svg>
        {isReadable ? (
          <div class="nodes" style={{ transform }}>
            {inSight.map((shown) => (
              <Node
                key={shown.node.key}
                id={shown.node === selected ? id : undefined}
                {...{ shown, moment, select }}
              />
            ))}
          </div>
        ) : (
          <Callouts nodes={inSight} {...{ camera, frame, moment, select }} />
        )}
        {!nodes.length && <p class="empty">No plugins yet.</p>}
      </div>
      <div class="graph-foot">
        <p class="legend" aria-hidden="true">
          <span>
            <i class="mark" data-service /> service
          </span>
          <span>
            <i class="mark" data-service data-optional /> optional
          </span>
          <span>
            <i class="mark" /> plain plugin
          </span>
          <span>
            <i class="critical-line" /> critical path
          </span>
          <span>
            <i class="affected-line" /> affected
          </span>
          <span>a → b: b needs a</span>
          <span>
            <i class="follows-line" /> follows
          </span>
          <span>
            <i class="wants-line" /> wants
          </span>
        </p>
        <IconButton icon="minus" label="Zoom out" onClick={() => zoomBy(1 / ZOOM_STEP)} />
        <IconButton icon="plus" label="Zoom in" onClick={() => zoomBy(ZOOM_STEP)} />
        <IconButton icon="fit" label="Show the whole graph" onClick={showAll} />
      </div>
    </div>
  );
}
