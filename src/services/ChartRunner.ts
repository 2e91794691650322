import {
  createActor,
  type Actor,
  type AnyStateMachine,
  type EventFromLogic,
  type InputFrom,
  type Snapshot,
  type SnapshotFrom,
} from "xstate";

/** The work of one state. It is cancelled when the chart leaves that state. */
export interface Work {
  isCancelled: boolean;
  onCancel?: () => void;
}

/** Has one method for each of a chart's actions that begins work. */
type Host<Name extends string> = Record<Name, (work: Work) => unknown>;

const runners = new WeakMap<object, ChartRunner<AnyStateMachine, string>>();
const providedCharts = new Map<AnyStateMachine, AnyStateMachine>();

/**
 * Runs a chart whose actions begin and cancel work. XState calls an action in mid-transition, when
 * the snapshot is still the old one, so the work itself begins once the transition is over.
 */
export class ChartRunner<Chart extends AnyStateMachine, Name extends string> {
  readonly #actor: Actor<Chart>;
  readonly #host: Host<Name>;
  #work: Work | undefined;
  #due: Name | undefined;

  constructor(chart: Chart, names: readonly Name[], host: Host<Name>, input: InputFrom<Chart>) {
    this.#host = host;
    const logic = ChartRunner.#provide(chart, names);
    this.#actor = createActor(logic, { snapshot: firstSnapshot(logic, input) }) as Actor<Chart>;
    runners.set(this.#actor, this as never);
    this.#actor.start();
  }

  get snapshot(): SnapshotFrom<Chart> {
    return this.#actor.getSnapshot();
  }

  /** Calls `onSent` before any work begins. If that sends the chart on, the work never begins. */
  send(event: EventFromLogic<Chart>, onSent: () => void): void {
    this.#actor.send(event);
    onSent();
    const due = this.#due;
    this.#due = undefined;
    if (due) this.#host[due]((this.#work = { isCancelled: false }));
  }

  #cancel(): void {
    const work = this.#work;
    this.#work = this.#due = undefined;
    if (!work) return;
    work.isCancelled = true;
    work.onCancel?.();
  }

  /** `provide` builds the whole chart anew, so all actors share one copy and find their runner. */
  static #provide(chart: AnyStateMachine, names: readonly string[]): AnyStateMachine {
    if (!providedCharts.has(chart)) {
      const actions: Record<string, (args: { self: object }) => void> = {
        cancelWork: ({ self }) => runners.get(self)!.#cancel(),
      };
      for (const name of names) actions[name] = ({ self }) => void (runners.get(self)!.#due = name);
      providedCharts.set(chart, chart.provide({ actions }));
    }
    return providedCharts.get(chart)!;
  }
}

const firstSnapshots = new Map<string, Snapshot<unknown>>();
/** A service that keeps crashing has another input each time. */
const MAX_SNAPSHOTS = 100;

/** Restoring a snapshot costs XState half as much as working out the initial one. That saves a tenth of the time of 200 services. */
function firstSnapshot(chart: AnyStateMachine, input: unknown): Snapshot<unknown> {
  const key = [chart.id, ...Object.values(input ?? {})].join();
  if (firstSnapshots.size > MAX_SNAPSHOTS) firstSnapshots.clear();
  if (!firstSnapshots.has(key))
    firstSnapshots.set(key, createActor(chart, { input }).getPersistedSnapshot());
  return firstSnapshots.get(key)!;
}
