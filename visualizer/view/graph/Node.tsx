import type { ShownNode } from "../../graph/showNodes.js";
import type { Moment } from "../../model/events.js";
import { lengthOf } from "../../model/PluginSpan.js";
import { toneOf } from "../../model/tones.js";
import { duration } from "../../model/wording.js";
import type { Selection } from "../Scene.js";

interface Props extends Pick<Selection, "select"> {
  /** Only the selected node has one. */
  id: string | undefined;
  shown: ShownNode;
  moment: Moment;
}

/** One plugin of the graph, with its name. */
export function Node({ id, shown, moment, select }: Props) {
  const { node, box, status, isStale, isCritical, isMatch } = shown;
  const notes = [status, isStale && "stale", isCritical && "on the critical path"];
  const label = `${node.name}: ${notes.filter(Boolean).join(", ")}`;
  return (
    <div
      id={id}
      class="node"
      role="button"
      aria-pressed={id !== undefined}
      title={label}
      data-tone={toneOf(status)}
      data-status={status}
      data-critical={isCritical || undefined}
      data-match={isMatch === undefined ? undefined : String(isMatch)}
      style={Object.fromEntries(Object.entries(box).map(([side, size]) => [side, `${size}px`]))}
      // The frame hears the pointer. This is for the click that a screen reader makes.
      onClick={() => select(node.key)}
    >
      <i class="mark" data-service={node.plugin?.isService || undefined} />
      <span class="fill">{node.name}</span>
      <small>{remarkOn(shown, moment)}</small>
    </div>
  );
}

/** How long a plugin took to start, unless its status says more. */
export function remarkOn({ status, start, isStale }: ShownNode, moment: Moment): string {
  if (isStale && status === "up") return "stale";
  const isOrdinary = ["starting", "started", "up", "stopped"].includes(status);
  return start && isOrdinary ? duration(lengthOf(start, moment.at)) : status;
}
