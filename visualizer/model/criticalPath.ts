import type { AppRecord } from "./AppRecord.js";
import type { Moment } from "./events.js";
import { lengthOf, nameOf, periodIn, type PluginSpan } from "./PluginSpan.js";
import type { LockSpan } from "./Timeline.js";
import { counted, roughDuration } from "./wording.js";

/** A plugin's start or stop, or a lock that was no part of a start. */
export interface Step {
  name: string;
  span: PluginSpan | LockSpan;
  from: Moment;
  /** Its end, or the end of the start if that came first. */
  to: Moment;
  length: number;
}

/** The chain of steps that decided how long the start or the stop took, or has taken so far. */
export interface CriticalPath {
  steps: Step[];
  spans: ReadonlySet<PluginSpan | LockSpan>;
  sentence: string;
}

/** A step that took less than this share of the whole explains nothing by itself. */
const NOTABLE = 0.02;
/** A failure this close to the end, as a share of the start, is taken to have ended it. */
const CLOSE = 0.1;
const MAX_NAMED = 4;

/** The critical path of the start, or of the stop once that has begun. */
export function criticalPath(app: AppRecord, moment: Moment): CriticalPath {
  const stop = app.stopAt(moment.seq);
  return stop ? pathOfStop(app, stop, moment) : pathOfStart(app, moment);
}

/** Walks back from the step that ended last, each time to the step that it had waited for. */
function pathOfStart(app: AppRecord, moment: Moment): CriticalPath {
  const outcome = app.stays.find(({ seq }) => seq === app.startEnd && seq <= moment.seq);
  const end = outcome ?? moment;
  const total = end.at - app.beganAt;
  const all = stepsUntil(app, end);
  const isNotable = notableIn(total);
  const notable = [...all.values()].filter(isNotable);

  function lastNeedOf({ span }: Step): Step | undefined {
    if (!("changes" in span) || !periodIn(span, "waiting")) return undefined;
    return lastToEnd(span.needs!.flatMap((name) => all.get(app.timeline.named.get(name)!) ?? []));
  }

  const path = new Set<Step>();
  // A failed service ends the start at once, so what else ended in that instant was not waited for.
  const fatal = [...all.values()].filter(
    ({ to }) => "phase" in to && to.phase === "failed" && end.at - to.at <= total * CLOSE,
  );
  let step = lastToEnd(fatal) ?? lastToEnd([...all.values()]);
  while (step && !path.has(step)) {
    const need = lastNeedOf(step);
    // A quick step that merely happened to end last is no part of a chain.
    if (need || path.size || isNotable(step)) path.add(step);
    step = need ?? endedAsItBegan(step, notable);
  }

  return describePath([...path].reverse(), wordsFor(outcome?.state), total);
}

/** Walks back from the stop that ended last, each time to the last that had ended before it began. */
function pathOfStop(app: AppRecord, began: Moment, moment: Moment): CriticalPath {
  const outcome = app.stays.find(({ seq }) => seq > began.seq && seq <= moment.seq);
  const end = outcome ?? moment;
  const total = end.at - began.at;
  const stops = [...app.timeline.plugins.values()].flatMap((span): Step | [] => {
    const stop = periodIn(span, "stopping", end.seq);
    if (!stop || stop.from.seq < began.seq || stop.to?.phase === "unknown") return [];
    const length = lengthOf(stop, end.at);
    return { name: nameOf(span), span, from: stop.from, to: stop.to ?? end, length };
  });
  const steps: Step[] = [];
  for (const step of stops.filter(notableIn(total)).sort(byLastToEnd)) {
    if (!steps[0] || step.to.seq < steps[0].from.seq) steps.unshift(step);
  }
  return describePath(steps, outcome ? "Stopped after" : "Stopping for", total);
}

function notableIn(total: number): (step: { length: number }) => boolean {
  return ({ length }) => length > 0 && length >= total * NOTABLE;
}

function describePath(steps: Step[], opening: string, total: number): CriticalPath {
  return {
    steps,
    spans: new Set(steps.map(({ span }) => span)),
    sentence: `${opening} ${roughDuration(total)}${describeSteps(steps, notableIn(total))}`,
  };
}

function stepsUntil({ timeline }: AppRecord, end: Moment): Map<Step["span"], Step> {
  const steps = new Map<Step["span"], Step>();
  function add(name: string, span: Step["span"], from: Moment, ended: Moment | undefined): void {
    const to = ended && ended.seq <= end.seq ? ended : end;
    if (from.seq > end.seq) return;
    steps.set(span, { name, span, from, to, length: lengthOf({ from, to }, end.at) });
  }
  for (const plugin of timeline.plugins.values()) {
    const start = periodIn(plugin, "starting");
    // The app does not wait for an optional service.
    if (!start || plugin.isOptional || start.to?.phase === "unknown") continue;
    add(nameOf(plugin), plugin, start.from, start.to);
  }
  for (const lock of timeline.locks.values()) {
    const start = steps.get(timeline.plugins.get(lock.pluginId ?? 0)!);
    if (start && lock.from.seq < start.to.seq) continue;
    const owner = lock.plugin === undefined ? "" : ` of ${lock.plugin}`;
    add(lock.label + owner, lock, lock.from, lock.to);
  }
  return steps;
}

function lastToEnd(steps: Step[]): Step | undefined {
  return steps.sort(byLastToEnd)[0];
}

/** Of several steps that have not ended, the one that began first comes first. */
function byLastToEnd(a: Step, b: Step): number {
  return b.to.seq - a.to.seq || a.from.seq - b.from.seq;
}

/**
 * A step that waited for no need was begun by other code: by a hook of the next state, say, or once
 * the config had loaded. Nothing records that, so we take the step that ended nearest to that moment.
 */
function endedAsItBegan({ from }: Step, candidates: readonly Step[]): Step | undefined {
  const distance = ({ to }: Step): number => Math.abs(to.at - from.at);
  return candidates
    .filter((other) => other.from.seq < from.seq && distance(other) < other.length / 2)
    .sort((a, b) => distance(a) - distance(b) || b.length - a.length)[0];
}

function wordsFor(outcome: string | undefined): string {
  if (outcome === undefined) return "Starting for";
  return outcome === "running" ? "Ready after" : "Failed after";
}

function describeSteps(
  steps: readonly Step[],
  isNotable: (step: { length: number }) => boolean,
): string {
  const longest = steps.filter(isNotable).sort((a, b) => b.length - a.length);
  const named = new Set(longest.slice(0, MAX_NAMED));
  if (!named.size)
    return steps.length > 1 ? `, in a chain of ${counted(steps.length, "step")}` : "";

  const parts = steps
    .filter((step) => named.has(step))
    .map(({ name, length }) => `${name} ${roughDuration(length)}`);
  const others = steps.filter((step) => !named.has(step));
  const length = others.reduce((sum, step) => sum + step.length, 0);
  const rest = isNotable({ length })
    ? `, and ${roughDuration(length)} in ${counted(others.length, "shorter step")}`
    : "";
  return `, of which ${parts.join(", then ")}${rest}`;
}
