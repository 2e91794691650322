import type { AppRecord } from "./AppRecord.js";
import { periodIn } from "./PluginSpan.js";
import { readError } from "./readError.js";
import type { LockSpan } from "./Timeline.js";
import { attemptLabel } from "./wording.js";

export interface Wait extends LockSpan {
  /** For a service that has failed an attempt: where it is now, and its latest error. */
  retry?: { attempt: string; reason: string };
}

/** What the app was waiting for just after the entry `seq`, longest first. */
export function waitsAt(app: AppRecord, seq: number): Wait[] {
  const locks = app.timeline.heldAt(seq).map((lock) => withRetry(app, lock, seq));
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

function withRetry({ services }: AppRecord, lock: LockSpan, seq: number): Wait {
  const status = lock.kind === "plugin" ? services.statusAt(lock.label, seq) : undefined;
  if (status?.error === undefined) return lock;
  const attempt = attemptLabel(status) + (status.state === "retrying" ? " failed" : "");
  return { ...lock, retry: { attempt, reason: readError(status.error).message } };
}
