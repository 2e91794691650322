import { useMemo } from "preact/hooks";
import { onScreen, overlap, type Camera } from "../../graph/camera.js";
import type { Rectangle, Size } from "../../graph/layOutGraph.js";
import type { GraphNode } from "../../graph/pluginGraph.js";
import type { ShownNode } from "../../graph/showNodes.js";
import type { Moment } from "../../model/events.js";
import { lengthOf } from "../../model/PluginSpan.js";
import { isTroubled } from "../../model/pluginStatus.js";
import { clipped } from "../../model/wording.js";
import type { Selection } from "../Scene.js";
import { remarkOn } from "./Node.js";

const MAX_CALLOUTS = 12;
const CALLOUT_HEIGHT = 22;
const LETTER_WIDTH = 7;
/** A label may cover the specks of a large graph, but no block that is this many pixels high. */
const MIN_UNCOVERED = 14;

/** The nodes from afar: blocks without names, in one path for each colour. */
export function Blocks({ nodes, selected }: { nodes: ShownNode[]; selected?: GraphNode }) {
  const paths = useMemo(() => {
    const byLook = new Map<string, string>();
    for (const { node, box, status, tone, isCritical, isMatch } of nodes) {
      const plain = status === "skipped" || status === "not added" ? "skipped" : "";
      const emphasis = node === selected ? "own" : isCritical ? "critical" : plain;
      const look = `${tone} ${isMatch === false ? "unmatched" : emphasis}`;
      const block = `M${box.left} ${box.top}h${box.width}v${box.height}h${-box.width}z`;
      byLook.set(look, (byLook.get(look) ?? "") + block);
    }
    return [...byLook];
  }, [nodes, selected]);
  return (
    <>
      {paths.map(([look, d]) => {
        const [tone, emphasis] = look.split(" ");
        return <path key={look} class={`blocks ${emphasis}`} data-tone={tone} d={d} />;
      })}
    </>
  );
}

interface CalloutsProps extends Pick<Selection, "select"> {
  nodes: ShownNode[];
  camera: Camera;
  frame: Size;
  moment: Moment;
}

/** Names beside the few blocks that matter most: what was searched for, or what failed or was slow. */
export function Callouts({ nodes, camera, frame, moment, select }: CalloutsProps) {
  const trouble = ({ status }: ShownNode): number => Number(isTroubled(status));
  const time = ({ work }: ShownNode): number => (work ? lengthOf(work, moment.at) : 0);
  const notable = nodes
    .filter((shown) => shown.isMatch ?? (shown.isCritical || isTroubled(shown.status)))
    .sort((a, b) => trouble(b) - trouble(a) || time(b) - time(a));

  const blocks = nodes.map(({ box }) => onScreen(camera, box, frame));
  const uncovered = blocks.filter(({ height }) => height >= MIN_UNCOVERED);
  const placed: (Rectangle & { shown: ShownNode; text: string })[] = [];
  for (const shown of notable) {
    if (placed.length === MAX_CALLOUTS) break;
    const text = `${clipped(shown.node.name, 24)} · ${remarkOn(shown, moment)}`;
    const block = onScreen(camera, shown.box, frame);
    const width = text.length * LETTER_WIDTH + 14;
    const left = Math.max(2, Math.min(frame.width - width, block.left + (block.width - width) / 2));
    const tops = [block.top - CALLOUT_HEIGHT, block.top + block.height + 2];
    const callout = tops
      .map((top) => ({ left, top, width, height: CALLOUT_HEIGHT }))
      .find(
        (place) =>
          place.top >= 0 && ![...placed, ...uncovered].some((other) => overlap(place, other)),
      );
    if (callout) placed.push({ ...callout, shown, text });
  }

  return (
    <>
      {placed.map(({ left, top, width, text, shown: { node, status, tone } }) => (
        <span
          key={node.key}
          class="callout"
          data-tone={isTroubled(status) ? tone : "busy"}
          style={{ left: `${left}px`, top: `${top}px`, width: `${width}px` }}
          onPointerDown={(event) => event.stopPropagation()}
          onClick={() => select(node.key)}
        >
          {text}
        </span>
      ))}
    </>
  );
}
