import type { AnyEventObject, Snapshot, StateValue } from "xstate";

/** What an inspector is shown of an app, of a service, or of an actor that a service has spawned. */
export interface InspectedActor {
  id: string;
  sessionId: string;
  /** The definition of its chart, as plain data. */
  config: object;
  parent: InspectedActor | undefined;
  /** The latest one. */
  snapshot: Snapshot<unknown> & { value?: StateValue };
}

/** Something that happened to an actor. A step with no event announces a new actor. */
export interface Step {
  actor: InspectedActor;
  event?: AnyEventObject;
  snapshot?: InspectedActor["snapshot"] | undefined;
  /** Whether an earlier step has told the event, so that only the snapshot is news. */
  isRepeat?: boolean | undefined;
}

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
 * Keeps what an inspector gets first, the history and a quick start, short enough that it loses no
 * actor. Too many steps are summed up: each actor is announced, and then shown as it stands.
 */
export class Opening {
  readonly #tell: (step: Step) => void;
  #phase: "history" | "start" | "over" | "cancelled" = "history";
  #root: InspectedActor | undefined;
  #held: Step[] = [];
  #told = 0;
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(tell: (step: Step) => void) {
    this.#tell = tell;
  }

  add(step: Step): void {
    if (this.#phase === "over") return this.#tell(step);
    this.#root ??= step.actor;
    this.#held.push(step);
    if (this.#phase === "start") this.#tellOrHold();
  }

  endHistory(): void {
    this.#phase = "start";
    this.#tellOrHold();
  }

  cancel(): void {
    this.#phase = "cancelled";
    clearTimeout(this.#timer);
  }

  #tellOrHold(): void {
    const { value } = this.#root!.snapshot;
    if (value !== "startup" && value !== "ready") this.#end();
    else if (this.#told + this.#held.length <= LIVE_STEPS) this.#release();
    else this.#timer ??= this.#endLater();
  }

  #endLater(): ReturnType<typeof setTimeout> {
    const timer = setTimeout(() => this.#end(), LONGEST_HOLD);
    // Only Node's timers have this method. An inspector must not keep the process alive.
    (timer as { unref?: () => unknown }).unref?.();
    return timer;
  }

  #end(): void {
    clearTimeout(this.#timer);
    this.#release();
    if (this.#phase !== "cancelled") this.#phase = "over";
  }

  /** An inspector may act on the app, so steps that come meanwhile are held and then told in order. */
  #release(): void {
    const phase = this.#phase;
    this.#phase = "history";
    while (this.#held.length) {
      const held = this.#held.splice(0);
      const steps = this.#told + held.length > MOST_STEPS ? sumUp(held, this.#root!) : held;
      this.#told += steps.length;
      for (const step of steps) this.#tell(step);
    }
    if (this.#phase === "history") this.#phase = phase;
  }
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
