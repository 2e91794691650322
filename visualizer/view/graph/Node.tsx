import { overlap, type Rectangle } from "../../graph/layOutGraph.js";
import type { ShownNode } from "../../graph/showNodes.js";
import { clamp } from "../../model/numbers.js";
import { lengthOf } from "../../model/time.js";
import { isAlarming } from "../../model/tones.js";
import { clipped, duration } from "../../model/wording.js";
import { useScene } from "../Scene.js";

const MAX_CALLOUTS = 12;
const CALLOUT_HEIGHT = 19;
const LETTER_WIDTH = 7;

/** One plugin of the graph, with its name. If it is selected, its `id` is `selectedId`. */
export function Node({ shown, selectedId }: { shown: ShownNode; selectedId: string }) {
  const { moment, selected, select } = useScene();
  const { node, box, status, tone, service, beside, step, isAffected, isMatch } = shown;
  const { optional } = node.plugin ?? {};
  const notes = [
    status,
    optional && "optional",
    beside,
    service?.stale && "stale",
    isAffected && "affected by a problem",
    step !== undefined && "on the critical path",
  ];
  return (
    <div
      id={node === selected ? selectedId : undefined}
      class="node"
      role="button"
      aria-pressed={node === selected}
      title={`${node.name}: ${notes.filter(Boolean).join(", ")}`}
      data-tone={tone}
      data-optional={optional}
      data-status={status}
      data-critical={step}
      data-affected={isAffected || undefined}
      data-match={isMatch || undefined}
      style={inPixels(box)}
      // The frame hears the pointer. This is for the click that a screen reader makes.
      onClick={() => select(node.key)}
    >
      <i class="toned" aria-hidden="true">
        {(optional && "○") ?? (node.plugin?.service ? "●" : "■")}
      </i>
      <span class="fill">{node.name}</span>
      <small>{remarkOn(shown, moment.at)}</small>
    </div>
  );
}

/** Names on the few blocks that matter most: what was searched for, or what failed or was slow. */
export function Callouts(props: {
  nodes: ShownNode[];
  place: (box: Rectangle) => Rectangle;
  room: number;
}) {
  const { moment, select } = useScene();
  const trouble = ({ tone }: ShownNode): number => Number(isAlarming(tone));
  const time = ({ work }: ShownNode): number => (work ? lengthOf(work, moment.at) : 0);
  const notable = props.nodes
    .filter((shown) => shown.isMatch || shown.step !== undefined || isAlarming(shown.tone))
    .sort((a, b) => trouble(b) - trouble(a) || time(b) - time(a));

  const placed: Rectangle[] = [];
  return notable.map((shown) => {
    const block = props.place(shown.box);
    const text = `${clipped(shown.node.name, 24)} · ${remarkOn(shown, moment.at)}`;
    const width = text.length * LETTER_WIDTH + 14;
    const left = clamp(block.left + (block.width - width) / 2, 2, props.room - width - 2);
    const top = block.top + (block.height - CALLOUT_HEIGHT) / 2;
    const place = { left, top, width, height: CALLOUT_HEIGHT };
    if (placed.length === MAX_CALLOUTS || placed.some((other) => overlap(place, other)))
      return null;
    placed.push(place);
    return (
      <span
        class="callout cut"
        data-tone={isAlarming(shown.tone) ? shown.tone : "busy"}
        style={inPixels(place)}
        onPointerDown={(event) => event.stopPropagation()}
        onClick={() => select(shown.node.key)}
      >
        {text}
      </span>
    );
  });
}

function inPixels(box: Rectangle): Record<string, string> {
  return Object.fromEntries(Object.entries(box).map(([side, size]) => [side, `${size}px`]));
}

/** How long a plugin took to start or to stop, unless its status says more. */
function remarkOn({ status, work, beside, service }: ShownNode, now: number): string {
  if (status === "up" && (beside || service?.stale)) return beside ?? "stale";
  if (!work) return status;
  const time = duration(lengthOf(work, now));
  if (status === "started" || status === "up" || status === "stopped") return time;
  // A restart is no part of the start that `work` measures.
  return !work.to && (status === "starting" || status === "stopping") ? time : status;
}
