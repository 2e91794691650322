import { createActor } from "xstate";
import type { Actor, AnyStateMachine, EventFromLogic, Snapshot, SnapshotFrom } from "xstate";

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

/** The action that the transition under way has called. Transitions run no other code of ours, so they never nest. */
let calledAction: string | undefined;

/** `provide` builds a whole chart anew, and restoring a first snapshot costs half as much as working it out. So actors share both. */
const prepared = new Map<AnyStateMachine, { logic: AnyStateMachine; first: Snapshot<unknown> }>();

/**
 * Runs a chart whose actions begin work: each of `names` calls the host's method of that name.
 * XState calls an action when the snapshot is still the old one, so the work begins afterwards.
 */
export class ChartRunner<Chart extends AnyStateMachine> {
  readonly #actor: Actor<AnyStateMachine>;
  readonly #host: Record<string, (work: Work) => unknown>;
  #work: Work | undefined;

  constructor(chart: Chart, names: readonly string[], host: object, context?: object) {
    if (!prepared.has(chart)) {
      const actions = names.map((name) => [name, () => void (calledAction = name)]);
      const logic = chart.provide({ actions: Object.fromEntries(actions) });
      prepared.set(chart, { logic, first: createActor(logic).getPersistedSnapshot() });
    }
    const { logic, first } = prepared.get(chart)!;
    const snapshot = { ...first, context: { ...context } };
    this.#host = host as never;
    this.#actor = createActor(logic, { snapshot }).start();
  }

  get snapshot(): SnapshotFrom<Chart> {
    return this.#actor.getSnapshot() as SnapshotFrom<Chart>;
  }

  /** Calls `onSent` before any work begins. If that sends the chart on, the work never begins. */
  send(event: EventFromLogic<Chart>, onSent: (hasMoved: boolean) => void): void {
    const before: unknown = this.#actor.getSnapshot().value;
    this.#actor.send(event);
    const action = calledAction;
    calledAction = undefined;
    const hasMoved = this.#actor.getSnapshot().value !== before;
    if (hasMoved || action) {
      cancelWork(this.#work);
      this.#work = { isCancelled: false };
    }
    const work = this.#work;
    onSent(hasMoved);
    if (action && !work!.isCancelled) this.#host[action]!(work!);
  }
}
