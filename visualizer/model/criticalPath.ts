import type { AppRecord } from "./AppRecord.js";
import { sum } from "./numbers.js";
import { lengthOf, type Moment } from "./time.js";
import { isTimed, workIn, type LockSpan, type PluginSpan, type Work } from "./Timeline.js";
import { counted, roughDuration } from "./wording.js";

export type Span = PluginSpan | LockSpan;

/** A plugin's start or stop, or a lock that was no part of a start. */
interface Step {
  name: string;
  span: Span;
  from: Moment;
  /** Its end, or the end of the start or the stop if that came first. */
  to: Moment & { phase?: string };
  length: number;
  /** The steps that it is known to have waited for. */
  needs: Span[];
}

/** The chain of steps that decided how long the start or the stop took, or has taken so far. */
export interface CriticalPath {
  /** Each with its place in the chain. */
  spans: ReadonlyMap<Span, number>;
  sentence: string;
}

/** A step that took less than this share of the whole explains nothing by itself. */
const NOTABLE = 0.02;
/** A failure this close to the end, as a share of the whole, is taken to have ended it. */
const CLOSE = 0.1;
const MAX_NAMED = 4;

/** The critical path of the start, or of the stop once that has begun. */
export function criticalPath(app: AppRecord, moment: Moment): CriticalPath {
  const stop = app.stopAt(moment.seq);
  const after = stop ? app.stays.find(({ seq }) => seq > stop.seq) : app.startEnd;
  const outcome = after && after.seq <= moment.seq ? after : undefined;
  const end = outcome ?? moment;
  const total = end.at - (stop?.at ?? app.beganAt);
  const isNotable = (length: number): boolean => length > 0 && length >= total * NOTABLE;

  const steps = stepsUntil(app, stop, end);
  const all = [...steps.values()];
  const notable = all.filter(({ length }) => isNotable(length));
  // A failed service ends the start at once, so what else ended in that instant was not waited for.
  const fatal = all.filter(({ to }) => to.phase === "failed" && end.at - to.at <= total * CLOSE);

  // Walks back from the step that ended last, each time to the step that it had waited for.
  const path = new Set<Step>();
  let step = lastToEnd(fatal) ?? lastToEnd(all);
  while (step && !path.has(step)) {
    const need = lastToEnd(step.needs.flatMap((span) => steps.get(span) ?? []));
    // A quick step that merely happened to end last is no part of a chain.
    if (need || path.size || isNotable(step.length)) path.add(step);
    step = need ?? endedAsItBegan(step, notable);
  }

  const chain = [...path].reverse();
  const opening = wordsFor(outcome?.state, stop !== undefined);
  return {
    spans: new Map(chain.map(({ span }, index) => [span, index])),
    sentence: `${opening} ${roughDuration(total)}${describeSteps(chain, isNotable)}`,
  };
}

/** The steps of the stop that began at `stop`, or without that the steps of the start. */
function stepsUntil(app: AppRecord, stop: Moment | undefined, end: Moment): Map<Span, Step> {
  const { plugins, named, locks } = app.timeline;
  const steps = new Map<Span, Step>();
  function add(name: string, span: Span, work: Work | undefined, needs: Span[] = []): void {
    if (!isTimed(work) || work.from.seq < (stop?.seq ?? 0) || work.from.seq > end.seq) return;
    const { from } = work;
    const to = work.to && work.to.seq <= end.seq ? work.to : end;
    steps.set(span, { name, span, from, to, length: lengthOf({ from, to }, end.at), needs });
  }

  if (stop) {
    for (const one of plugins.values()) add(one.name, one, workIn(one, "stopping", end.seq));
    return steps;
  }
  for (const plugin of plugins.values()) {
    const names = workIn(plugin, "waiting") ? plugin.needs! : [];
    const needs = names.flatMap((name) => named.get(name) ?? []);
    // The app does not wait for an optional service.
    if (!plugin.optional) add(plugin.name, plugin, workIn(plugin, "starting"), needs);
  }
  for (const lock of locks.values()) {
    const start = steps.get(plugins.get(lock.pluginId ?? 0)!);
    if (start && lock.from.seq < start.to.seq) continue;
    add(lock.plugin === undefined ? lock.label : `${lock.label} of ${lock.plugin}`, lock, lock);
  }
  return steps;
}

/** Of several steps that have not ended, it is the one that began first. */
function lastToEnd(steps: Step[]): Step | undefined {
  return steps.toSorted((a, b) => b.to.seq - a.to.seq || a.from.seq - b.from.seq)[0];
}

/**
 * Nothing records what a stop waited for, nor what began a step without needs: a hook of the next
 * state, say, or the config's load. So we take the step that ended nearest to its beginning.
 */
function endedAsItBegan({ from }: Step, candidates: readonly Step[]): Step | undefined {
  const distance = ({ to }: Step): number => Math.abs(to.at - from.at);
  return candidates
    .filter((other) => other.from.seq < from.seq && other.to.at - from.at < other.length / 2)
    .sort((a, b) => distance(a) - distance(b) || b.length - a.length)[0];
}

function wordsFor(outcome: string | undefined, isStop: boolean): string {
  if (outcome === undefined) return isStop ? "Stopping for" : "Starting for";
  if (isStop) return "Stopped after";
  return outcome === "running" ? "Ready after" : "Failed after";
}

function describeSteps(steps: readonly Step[], isNotable: (length: number) => boolean): string {
  const notable = steps.filter(({ length }) => isNotable(length));
  if (!notable.length)
    return steps.length > 1 ? `, in a chain of ${counted(steps.length, "step")}` : "";

  const named = notable.sort((a, b) => b.length - a.length).slice(0, MAX_NAMED);
  const parts = steps
    .filter((step) => named.includes(step))
    .map(({ name, length }) => `${name} ${roughDuration(length)}`);
  const others = steps.filter((step) => !named.includes(step)).map(({ length }) => length);
  const rest = `, and ${roughDuration(sum(others))} in ${counted(others.length, "shorter step")}`;
  return `, of which ${parts.join(", then ")}${isNotable(sum(others)) ? rest : ""}`;
}
