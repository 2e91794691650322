import type { AppRecord } from "./AppRecord.js";
import { periodIn } from "./PluginSpan.js";
import type { LockSpan } from "./Timeline.js";

/** What the app was waiting for just after the entry `seq`, longest first. */
export function waitsAt(app: AppRecord, seq: number): LockSpan[] {
  const locks = app.timeline.heldAt(seq);
  const stay = app.stayAt(seq);
  const { state } = stay;
  if (state === "draining") return [{ label: "lifecycle.drainDelay", from: stay }, ...locks];
  if (state !== "stopping" && state !== "fail.rollingBack") return locks;

  // A plugin's `stop` takes no lock, but a shutdown waits for it all the same.
  const stops = [...app.timeline.plugins.values()].flatMap((plugin) => {
    const stop = periodIn(plugin, "stopping", seq);
    return stop && !stop.to ? { label: "stop()", plugin: plugin.name, from: stop.from } : [];
  });
  return [...locks, ...stops].sort((a, b) => a.from.at - b.from.at);
}
