import { onScreen, overlap, type Camera } from "../../graph/camera.js";
import type { Rectangle, Size } from "../../graph/layOutGraph.js";
import type { GraphNode } from "../../graph/pluginGraph.js";
import type { ShownNode } from "../../graph/showNodes.js";
import { lengthOf } from "../../model/time.js";
import { isAlarming, TONES, type Tone } from "../../model/tones.js";
import { clipped } from "../../model/wording.js";
import { useScene } from "../Scene.js";
import { remarkOn } from "./Node.js";

const MAX_CALLOUTS = 12;
const CALLOUT_HEIGHT = 22;
const LETTER_WIDTH = 7;

/** The nodes from afar: blocks without names, in one path for each colour. */
export function drawBlocks(nodes: ShownNode[], selected: GraphNode | undefined) {
  function draw(look: string, isWanted: (shown: ShownNode) => boolean, tone?: Tone) {
    const blocks = nodes
      .filter(isWanted)
      .map(({ box }) => `M${box.left} ${box.top}h${box.width}v${box.height}h${-box.width}z`);
    return <path class={`blocks ${look}`} data-tone={tone} d={blocks.join("")} />;
  }

  return [
    ...TONES.map((tone) => draw("plain", (shown) => shown.tone === tone, tone)),
    draw("critical", ({ step }) => step !== undefined),
    draw("unmatched", ({ isMatch }) => isMatch === false),
    draw("own", ({ node }) => node === selected),
  ];
}

/** Names above the few blocks that matter most: what was searched for, or what failed or was slow. */
export function Callouts(props: { nodes: ShownNode[]; camera: Camera; frame: Size }) {
  const { nodes, camera, frame } = props;
  const { moment, select } = useScene();
  const trouble = ({ tone }: ShownNode): number => Number(isAlarming(tone));
  const time = ({ work }: ShownNode): number => (work ? lengthOf(work, moment.at) : 0);
  const notable = nodes
    .filter((shown) => shown.isMatch ?? (shown.step !== undefined || isAlarming(shown.tone)))
    .sort((a, b) => trouble(b) - trouble(a) || time(b) - time(a));

  const placed: Rectangle[] = [];
  function draw(shown: ShownNode) {
    if (placed.length === MAX_CALLOUTS) return null;
    const text = `${clipped(shown.node.name, 24)} · ${remarkOn(shown, moment.at)}`;
    const block = onScreen(camera, shown.box, frame);
    const width = text.length * LETTER_WIDTH + 14;
    const left = Math.max(2, Math.min(frame.width - width, block.left + (block.width - width) / 2));
    const top = Math.max(0, block.top - CALLOUT_HEIGHT);
    const place = { left, top, width, height: CALLOUT_HEIGHT };
    if (placed.some((other) => overlap(place, other))) return null;
    placed.push(place);
    return (
      <span
        class="callout"
        data-tone={isAlarming(shown.tone) ? shown.tone : "busy"}
        style={{ left: `${left}px`, top: `${top}px`, width: `${width}px` }}
        onPointerDown={(event) => event.stopPropagation()}
        onClick={() => select(shown.node.key)}
      >
        {text}
      </span>
    );
  }

  return <>{notable.map(draw)}</>;
}
