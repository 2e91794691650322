import { createActor } from "xstate";
import { expected } from "../../../machines/AppcoreError.js";
import type { ConfigWrite } from "../../../machines/config/applyWrite.js";
import type { Table } from "../../../machines/config/Table.js";
import { lifecycleChart } from "../../../machines/lifecycleMachine.js";
import type {
  ChartEvent,
  ConfigLoad,
  ChartContext,
  AppHost,
  StateName,
} from "../../../machines/lifecycleTypes.js";
import { STORE_RESULT } from "../../../machines/nextContext.js";
import { stateName, type ChartActor, type ChartSnapshot } from "../../../machines/snapshots.js";
import { soon, warn } from "./platform.js";
import type { Background } from "./Background.js";

export interface TurnListener {
  /** The config for the chart's context. `write` was sent to the actor, and is still to be made. */
  configAfter(write: ConfigWrite | undefined): Table;
  /** Called inside the actor's turn for each event it accepted. For bookkeeping only. */
  onEvent(event: ChartEvent, before: ChartSnapshot, after: ChartSnapshot): void;
  /** Called once the actor has taken every event. This is where users' code may run. */
  onIdle(): void;
}

/**
 * Gives the actor a synchronous face. XState queues an event that is sent during its turn, so a
 * read right after it would be stale. The driver wraps the actor's `send` and its clock to learn
 * where each turn ends, and its logic to learn what each event did.
 */
export class Driver {
  readonly actor: ChartActor;
  readonly #listener: TurnListener;
  /** The changes that the store has made, and that the chart has not heard of yet. */
  readonly #published: ChartEvent[] = [];
  /** Whether a call of ours to XState is on the stack. */
  #isDriving = false;
  /** How many of the events that we sent are still in XState's queue. */
  #queued = 0;
  #latest: { event: ChartEvent; before: ChartSnapshot; isRefused: boolean } | undefined;

  constructor(listener: TurnListener, host: AppHost, background: Background) {
    this.#listener = listener;
    const actor = (this.actor = createActor(this.#wrapLogic(), {
      id: lifecycleChart.id,
      input: { host },
      clock: {
        ...background.clock,
        setTimeout: (fire: () => void, delay: number) =>
          background.timer(() => this.#drive(fire), delay),
      },
    }));
    actor.on("refused", ({ error }) => {
      this.#latest!.isRefused = true;
      // A method throws before it sends, so this came from a bare `send`, which cannot throw.
      warn(error);
    });
    actor.subscribe((snapshot) => this.#onSnapshot(snapshot));

    const send = actor.send.bind(actor);
    actor.send = (event) => {
      if (!isChartEvent(event)) return warnOfEvent(event);
      this.#queued++;
      this.#drive(send, event);
    };
    // A stopped actor would drop every later write.
    actor.stop = () => (actor.send({ type: "stop" }), actor);
    actor.start();
  }

  get state(): StateName {
    return stateName(this.actor.getSnapshot());
  }

  get context(): ChartContext {
    return this.actor.getSnapshot().context;
  }

  /** Whether an event sent now would only be queued. */
  get isInTurn(): boolean {
    return this.#isDriving;
  }

  /** Tells the chart of a change that the store has made already. */
  publish(event: ConfigWrite | ConfigLoad): void {
    this.#published.push(event);
    this.actor.send(event);
  }

  #drive(call: (event: ChartEvent) => void, event?: ChartEvent): void {
    if (this.#isDriving) return call(event!);
    this.#isDriving = true;
    try {
      call(event!);
    } finally {
      this.#isDriving = false;
    }
    if (!this.#queued) this.#listener.onIdle();
  }

  #wrapLogic(): typeof lifecycleChart {
    const transition: typeof lifecycleChart.transition = (before, event, scope) => {
      this.#queued = Math.max(0, this.#queued - 1);
      this.#latest = { event, before, isRefused: false };
      if (!isChartEvent(event)) return (warnOfEvent(event), before);
      return lifecycleChart.transition(before, this.#withStore(event), scope);
    };
    return Object.create(lifecycleChart, { transition: { value: transition } });
  }

  /** The store owns the config, so the chart must ask it for the result of a write. */
  #withStore(event: ChartEvent): ChartEvent {
    if (!event.type.startsWith("config.")) return event;
    const isMade = this.#published[0] === event && this.#published.shift();
    if (!isMade && event.type === "config.load") return event;
    const result = (): Table =>
      this.#listener.configAfter(isMade ? undefined : (event as ConfigWrite));
    // Copying by name takes a fraction of the time of a spread.
    const { type, key, value, recipe } = event as Record<string, unknown>;
    return { type, key, value, recipe, [STORE_RESULT]: result } as unknown as ChartEvent;
  }

  #onSnapshot(after: ChartSnapshot): void {
    if (!this.#latest) return;
    const { event, before, isRefused } = this.#latest;
    const wasDriving = this.#isDriving;
    this.#latest = undefined;
    this.#isDriving = true;
    try {
      if (!isRefused) this.#listener.onEvent(event, before, after);
    } finally {
      this.#isDriving = wasDriving;
    }
    if (wasDriving || this.#queued) return;

    // Another actor sent the event, so no call of ours will see this turn end. If that actor is the
    // chart's own cleanup, nobody is waiting for an answer, and users' code can run outside the turn.
    if (event.type.startsWith("xstate.")) soon(() => this.#listener.onIdle());
    else this.#listener.onIdle();
  }
}

/** XState's own stop and error events would end the actor, and with it every later write. */
function isChartEvent(event: ChartEvent | undefined): boolean {
  const type: unknown = event?.type;
  return typeof type === "string" && type !== "xstate.stop" && !type.startsWith("xstate.error");
}

function warnOfEvent(event: unknown): void {
  warn(expected("APPCORE_INVALID_ARGUMENT", "one of the chart's events", event));
}
