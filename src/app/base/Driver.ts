import { createActor } from "xstate";
import { expected } from "../../../machines/AppcoreError.js";
import { applyWrite, type ConfigWrite } from "../../../machines/config/applyWrite.js";
import { diff } from "../../../machines/config/diff.js";
import type { Table } from "../../../machines/config/Table.js";
import { lifecycleChart } from "../../../machines/lifecycleMachine.js";
import type {
  ChartEvent,
  ConfigLoad,
  ChartContext,
  AppHost,
  StateName,
} from "../../../machines/lifecycleTypes.js";
import { nextConfig } from "../../../machines/nextContext.js";
import { stateName, type ChartActor, type ChartSnapshot } from "../../../machines/snapshots.js";
import { soon, warn } from "./platform.js";
import type { Background } from "./Background.js";

export interface TurnListener {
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
  /** The writes that the app's methods have sent, and the chart has not taken yet. */
  readonly #writes: { event: ChartEvent; from: Table; to: Table }[] = [];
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

  /** The config, with any writes that still wait in XState's queue. */
  get config(): Table {
    return this.#writes.at(-1)?.to ?? this.context.config;
  }

  /** Whether an event sent now would only be queued. */
  get isInTurn(): boolean {
    return this.#isDriving;
  }

  /**
   * Works a write out, and sends it. So bad input throws at its caller, a read right after it sees
   * the result even while XState is busy, and a recipe never runs twice.
   */
  write(event: ConfigWrite | ConfigLoad): void {
    const from = this.config;
    this.#writes.push({ event, from, to: nextConfig(from, event) });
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
      const resolved = this.#resolveWrite(event, before.context.config);
      return lifecycleChart.transition(before, resolved, scope);
    };
    return Object.create(lifecycleChart, { transition: { value: transition } });
  }

  /** The event to give the chart in place of `event`, now that the config is `config`. */
  #resolveWrite(event: ChartEvent, config: Table): ChartEvent {
    if (this.#writes[0]?.event !== event) return event;
    const { from, to } = this.#writes.shift()!;
    if (from === config) return { type: "config.load", config: to };
    if (event.type !== "config.update") return event;

    // Another write came between, so what the recipe changed is laid over that.
    const replayed = diff(from, to).reduce(
      (result, { path: key, after: value }) =>
        applyWrite(result, { type: "config.reset", key, value }),
      config,
    );
    return { type: "config.load", config: replayed };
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
