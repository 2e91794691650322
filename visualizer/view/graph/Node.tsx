import type { ShownNode } from "../../graph/showNodes.js";
import { lengthOf } from "../../model/time.js";
import { duration } from "../../model/wording.js";
import { useScene } from "../Scene.js";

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
      data-match={isMatch === undefined ? undefined : String(isMatch)}
      style={Object.fromEntries(Object.entries(box).map(([side, size]) => [side, `${size}px`]))}
      // The frame hears the pointer. This is for the click that a screen reader makes.
      onClick={() => select(node.key)}
    >
      <i data-mark={(optional && "optional") ?? (node.plugin?.service ? "service" : "plugin")} />
      <span class="fill">{node.name}</span>
      <small>{remarkOn(shown, moment.at)}</small>
    </div>
  );
}

/** How long a plugin took to start or to stop, unless its status says more. */
export function remarkOn({ status, work, beside, service }: ShownNode, now: number): string {
  if (status === "up" && (beside || service?.stale)) return beside ?? "stale";
  if (!work) return status;
  const time = duration(lengthOf(work, now));
  if (status === "started" || status === "up" || status === "stopped") return time;
  // A restart is no part of the start that `work` measures.
  return !work.to && (status === "starting" || status === "stopping") ? time : status;
}
