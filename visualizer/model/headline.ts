import type { AppRecord } from "./AppRecord.js";
import type { ProblemRow } from "./problemRows.js";
import { standingOf } from "./standingOf.js";
import { toneOf, type Tone } from "./tones.js";
import { counted, listed, roughDuration } from "./wording.js";

export interface Headline {
  text: string;
  tone: Tone;
}

/** What matters most just after the entry `seq`, in a few words. `rows` come worst first. */
export function headline(app: AppRecord, seq: number, rows: readonly ProblemRow[]): Headline {
  const { state, at } = app.stayAt(seq);
  const problems = rows.filter(({ kind }) => kind === "problem");
  const tone = problems[0]?.tone ?? toneOf(state);
  const awaited = (): string => {
    const names = app.waitsAt(seq).map(({ plugin, label }) => plugin ?? label);
    return names.length ? `, waiting for ${listed([...new Set(names)], 2)}` : "";
  };

  const codes = app.problemsAt(seq).map(({ code }) => code);
  if (codes.includes("app.crashed"))
    return { text: state === "stopping" ? `Crashed. Stopping${awaited()}` : "Crashed", tone };
  if (state === "fail.rollingBack")
    return { text: `The start failed. Rolling back${awaited()}`, tone: "bad" };
  if (app.stays.some((stay) => stay.state.startsWith("fail") && stay.seq <= seq)) {
    return { text: "The start failed", tone: "bad" };
  }
  if (codes.includes("stop.overdue")) return { text: "The stop ran out of time", tone };
  if (state === "draining") return { text: "Draining, before it stops", tone };
  if (state === "stopping") return { text: `Stopping${awaited()}`, tone };
  const trouble = counted(problems.length, "problem");
  if (state === "stopped") {
    const time = roughDuration(at - (app.stopAt(seq)?.at ?? at));
    return { text: problems.length ? `Stopped, with ${trouble}` : `Stopped in ${time}`, tone };
  }
  if (state !== "running") return { text: `Starting${awaited()}`, tone };
  if (app.gap && seq > app.gap.from.seq && seq < app.gap.to.seq)
    return { text: "Running. The history of this moment was dropped", tone: "idle" };
  if (problems.length) return { text: `Running, with ${trouble}`, tone };

  const change = rows.find(({ kind }) => kind === "change");
  if (change)
    return { text: `Running, while ${change.subject} is ${change.status}`, tone: change.tone };
  const late = [...app.timeline.plugins.values()]
    .filter((plugin) => ["waiting", "starting"].includes(standingOf(app, plugin, seq).status))
    .map(({ name }) => name);
  if (late.length) return { text: `Running, and still starting ${listed(late, 2)}`, tone: "busy" };
  const errors = app.errors.filter((error) => error.seq <= seq).length;
  if (errors) return { text: `Running, after ${counted(errors, "error")}`, tone: "warn" };
  return { text: "Running, and all is well", tone };
}
