import type { ShownNode } from "../../graph/showNodes.js";
import type { Moment } from "../../model/events.js";
import { lengthOf } from "../../model/PluginSpan.js";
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
  const { node, box, status, tone, beside, isStale, isCritical, isAffected, isMatch } = shown;
  const { isService, isOptional } = node.plugin ?? {};
  const notes = [
    status,
    isOptional && "optional",
    beside,
    isStale && "stale",
    isAffected && "affected by a problem",
    isCritical && "on the critical path",
  ];
  const label = `${node.name}: ${notes.filter(Boolean).join(", ")}`;
  return (
    <div
      id={id}
      class="node"
      role="button"
      aria-pressed={id !== undefined}
      title={label}
      data-tone={tone}
      data-optional={isOptional || undefined}
      data-status={status}
      data-critical={isCritical || undefined}
      data-affected={isAffected || undefined}
      data-match={isMatch === undefined ? undefined : String(isMatch)}
      style={Object.fromEntries(Object.entries(box).map(([side, size]) => [side, `${size}px`]))}
      // The frame hears the pointer. This is for the click that a screen reader makes.
      onClick={() => select(node.key)}
    >
      <i
        class="mark"
        data-service={isService || undefined}
        data-optional={isOptional || undefined}
      />
      <span class="fill">{node.name}</span>
      <small>{remarkOn(shown, moment)}</small>
    </div>
  );
}

/** How long a plugin took to start or to stop, unless its status says more. */
export function remarkOn({ status, work, beside, isStale }: ShownNode, moment: Moment): string {
  if (status === "up" && (beside || isStale)) return beside ?? "stale";
  if (!work) return status;
  const time = duration(lengthOf(work, moment.at));
  if (status === "started" || status === "up" || status === "stopped") return time;
  // A restart is no part of the start that `work` measures.
  return !work.to && (status === "starting" || status === "stopping") ? time : status;
}
