import type { AppView } from "../../app/api/AppView.js";
import { inOrder } from "../stream/shield.js";
import { observeActors, type InspectedActor, type Step } from "./AppActors.js";

/**
 * Stately's adapters keep 200 events until they connect. A step is two events, and a parent that runs
 * the app through `fromApp` needs room for its own.
 */
const MOST_STEPS = 60;
/** This many steps of a start are told at once, and the rest when the start is over. */
const LIVE_STEPS = 20;
/** A start that takes longer than this, in milliseconds, is told without waiting for its end. */
const LONGEST_HOLD = 1000;

/**
 * `observeActors`, with what comes first, the history and a quick start, kept short enough that an
 * inspector loses no actor. Too many steps are summed up.
 */
export function followActors(view: AppView, onStep: (step: Step) => void): () => void {
  const tell = inOrder(onStep);
  const held: Step[] = [];
  let phase: "history" | "start" | "live" = "history";
  let told = 0;
  let timer: ReturnType<typeof setTimeout> | undefined;

  const remove = observeActors(view, (step) => {
    if (phase === "live") return tell([step]);
    held.push(step);
    if (phase === "start") tellOrHold();
  });
  const root = held[0]!.actor;
  phase = "start";
  tellOrHold();

  function tellOrHold(): void {
    const { value } = root.snapshot;
    if (value !== "startup" && value !== "ready") return goLive();
    if (told + held.length <= LIVE_STEPS) return tellHeld();
    timer ??= setTimeout(goLive, LONGEST_HOLD);
    // Only Node's timers have this method. An inspector must not keep the process alive.
    (timer as { unref?: () => unknown }).unref?.();
  }

  function goLive(): void {
    clearTimeout(timer);
    phase = "live";
    tellHeld();
  }

  function tellHeld(): void {
    const steps = held.splice(0);
    told += steps.length;
    tell(told > MOST_STEPS ? sumUp(steps, root) : steps);
  }

  return () => {
    remove();
    clearTimeout(timer);
  };
}

/** Each new actor that is still active, each change of the root's state, and each actor's last snapshot. */
function sumUp(steps: readonly Step[], root: InspectedActor): Step[] {
  const last = new Map(steps.filter((step) => step.snapshot).map((step) => [step.actor, step]));
  const fresh = new Set(steps.filter((step) => !step.event).map((step) => step.actor));
  let rootState: string | undefined;
  const kept = steps.flatMap((step): Step[] => {
    const { actor, event, snapshot } = step;
    if (fresh.has(actor) && actor.snapshot.status !== "active") return [];
    if (!event) return [actor === root ? step : { actor, snapshot: actor.snapshot }];
    const state = actor === root && snapshot ? JSON.stringify(snapshot.value) : rootState;
    const isKept = state !== rootState || last.get(actor) === step;
    rootState = state;
    return isKept ? [{ ...step, isRepeat: true }] : [];
  });
  const gap = { type: "appcore.gap", dropped: steps.length - kept.length };
  return gap.dropped
    ? kept.toSpliced(fresh.has(root) ? 1 : 0, 0, { actor: root, event: gap })
    : kept;
}
