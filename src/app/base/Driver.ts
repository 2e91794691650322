import { createActor, type Actor } from "xstate";
import { expected } from "../../../machines/AppcoreError.js";
import type { ConfigWrite } from "../../../machines/config/applyWrite.js";
import type { Table } from "../../../machines/config/Table.js";
import { lifecycleChart } from "../../../machines/lifecycleChart.js";
import type { ChartEvent, ChartSnapshot, Host } from "../../../machines/lifecycleTypes.js";
import type { ConfigStore } from "../../config/ConfigStore.js";
import type { Background } from "./Background.js";
import { soon, warn } from "./platform.js";

interface DriverHost {
  background: Background;
  config: ConfigStore;
  shutdown: { cleanUp(): Promise<void> };
  /** Called inside the actor's turn for each event. For bookkeeping only. */
  onEvent(event: ChartEvent, before: ChartSnapshot, after: ChartSnapshot): void;
  /** Called once the actor has taken every event. This is where users' code may run. */
  onIdle(): void;
}

/**
 * Gives the actor a synchronous face. XState queues an event that is sent during its turn, so a
 * read right after it would be stale. The driver wraps the actor's `send` and its clock to learn
 * where each turn ends, and its logic to learn which event made each snapshot.
 */
export class Driver {
  readonly actor: Actor<typeof lifecycleChart>;
  /** Whether an event sent now would only be queued. */
  isInTurn = false;
  readonly #host: DriverHost;
  /** The changes that the store has made, and that the chart has not heard of yet. */
  readonly #published: ChartEvent[] = [];
  /** How many of the events that we sent are still in XState's queue. */
  #queued = 0;
  /** The event that the actor is taking, until its snapshot is published. */
  #current: { event: ChartEvent; before: ChartSnapshot } | undefined;

  constructor(host: DriverHost) {
    this.#host = host;
    const forChart: Host = {
      cleanUp: () => host.shutdown.cleanUp(),
      configAfter: (event) => this.#configAfter(event),
    };
    const actor = (this.actor = createActor(this.#wrapLogic(), {
      id: lifecycleChart.id,
      input: { host: forChart },
      clock: {
        ...host.background.clock,
        // The chart's only real delay is the drain, which keeps the process alive under `run` too.
        setTimeout: (fire: () => void, delay: number) =>
          host.background.timer(() => this.#drive(fire), delay, "always"),
      },
    }));
    // A method throws before it sends, so this came from a bare `send`, which cannot throw.
    actor.on("refused", ({ error }) => warn(error));
    actor.subscribe((snapshot) => this.#onSnapshot(snapshot));

    const send = actor.send.bind(actor);
    actor.send = (event) => {
      if (!accepts(event)) return;
      this.#queued++;
      this.#drive(() => send(event));
    };
    // A stopped actor would drop every later write.
    actor.stop = () => (actor.send({ type: "stop" }), actor);
    actor.start();
  }

  /** Tells the chart of a change that the store has made already. */
  publish(event: ChartEvent): void {
    this.#published.push(event);
    this.actor.send(event);
  }

  /** A write that was sent straight to the actor is still to be made. */
  #configAfter(event: ChartEvent): Table | undefined {
    const { config } = this.#host;
    // XState's pure functions try an event on a snapshot, which must not change the app.
    if (event !== this.#current?.event) return undefined;
    if (event === this.#published[0]) this.#published.shift();
    else if (event.type === "config.load") return undefined;
    else config.writeForChart(event as ConfigWrite);
    return config.stored;
  }

  #drive(work: () => void): void {
    if (this.#runInTurn(work)) this.#host.onIdle();
  }

  /** Returns whether the actor is idle afterwards. */
  #runInTurn(work: () => void): boolean {
    const wasInTurn = this.isInTurn;
    this.isInTurn = true;
    try {
      work();
    } finally {
      this.isInTurn = wasInTurn;
    }
    return !wasInTurn && !this.#queued;
  }

  #wrapLogic(): typeof lifecycleChart {
    const transition: typeof lifecycleChart.transition = (before, event, scope) => {
      if (scope.self === this.actor) {
        this.#queued = Math.max(0, this.#queued - 1);
        this.#current = { event, before };
      }
      return accepts(event) ? lifecycleChart.transition(before, event, scope) : before;
    };
    return Object.assign(Object.create(lifecycleChart), { transition });
  }

  #onSnapshot(after: ChartSnapshot): void {
    if (!this.#current) return;
    const { event, before } = this.#current;
    this.#current = undefined;
    if (!this.#runInTurn(() => this.#host.onEvent(event, before, after))) return;

    // Another actor sent the event, so no call of ours will see this turn end. If that actor is the
    // chart's own cleanup, nobody is waiting for an answer, and users' code can run outside the turn.
    if (event.type.startsWith("xstate.")) soon(() => this.#host.onIdle());
    else this.#host.onIdle();
  }
}

/** Warns of what is no event, and of XState's own stop and error events, which would end the actor. */
function accepts(event: ChartEvent | undefined): boolean {
  const type: unknown = event?.type;
  if (typeof type === "string" && type !== "xstate.stop" && !type.startsWith("xstate.error"))
    return true;
  warn(expected("APPCORE_INVALID_ARGUMENT", "one of the chart's events", event));
  return false;
}
