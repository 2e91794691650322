import { transition } from "xstate";
import type { AnyMachineSnapshot, AnyStateMachine, EventFromLogic, SnapshotFrom } from "xstate";

/** The work of one state. It is cancelled when the chart leaves that state. */
export interface Work {
  isCancelled: boolean;
  onCancel?: () => void;
}

export function cancelWork(work: Work | undefined): void {
  if (!work) return;
  work.isCancelled = true;
  work.onCancel?.();
}

/** What XState makes of an event: the next snapshot, and the actions to run. */
type Step = [snapshot: AnyMachineSnapshot, actions: { type: string }[]];

/** Attempts are counted without end, so there is no end to the steps either. */
const MAX_KNOWN_STEPS = 500;
const knownSteps = new Map<string, Step>();

/** A step is a pure function of `facts`. Most services take the same few, so each is worked out once. */
function stepFor(facts: unknown[], workOut: () => Step): Step {
  const key = JSON.stringify(facts);
  const step = knownSteps.get(key) ?? workOut();
  if (knownSteps.size < MAX_KNOWN_STEPS) knownSteps.set(key, step);
  return step;
}

/**
 * Runs a chart whose actions begin work: each calls the host's method of that name. The chart has no
 * delay and no child, and a transition has one such action at most. Apart from a field `error`, its
 * context and events must be plain JSON.
 */
export class ChartRunner<Chart extends AnyStateMachine> {
  readonly #chart: AnyStateMachine;
  readonly #host: Record<string, (work: Work) => unknown>;
  #snapshot: AnyMachineSnapshot;
  #work: Work | undefined;

  constructor(chart: Chart, host: object, context = {}) {
    this.#chart = chart;
    this.#host = host as never;
    const begin = (): Step => [chart.resolveState({ value: {}, context }), []];
    [this.#snapshot] = stepFor([chart.id, context], begin);
  }

  get snapshot(): SnapshotFrom<Chart> {
    return this.#snapshot as SnapshotFrom<Chart>;
  }

  /** Calls `onSent` before any work begins. If that sends the chart on, the work never begins. */
  send(event: EventFromLogic<Chart>, onSent: (hasMoved: boolean) => void): void {
    const { value, context } = this.#snapshot;
    const workOut = (): Step => transition(this.#chart, this.#snapshot, event);
    const hasError = "error" in event || context.error !== undefined;
    const [next, [action]] = hasError
      ? workOut()
      : stepFor([this.#chart.id, value, context, event], workOut);
    this.#snapshot = next;
    const hasMoved = next.value !== value;
    if (hasMoved || action) {
      cancelWork(this.#work);
      this.#work = { isCancelled: false };
    }
    const work = this.#work;
    onSent(hasMoved);
    if (action && !work!.isCancelled) this.#host[action.type]!(work!);
  }
}
