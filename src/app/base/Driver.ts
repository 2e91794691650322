import { createActor } from "xstate";
import { expected } from "../../../machines/AppcoreError.js";
import type { ConfigWrite } from "../../../machines/config/applyWrite.js";
import type { Table } from "../../../machines/config/Table.js";
import { lifecycleMachine } from "../../../machines/lifecycleMachine.js";
import type { ChartEvent, ConfigLoad, LifecycleHost } from "../../../machines/lifecycleTypes.js";
import { nextConfig } from "../../../machines/nextContext.js";
import type { LifecycleActor, LifecycleSnapshot } from "../../../machines/snapshots.js";
import type { Background } from "./Timers.js";
import { warn } from "./platform.js";

export interface Rider {
  /** Called inside the actor's turn for each event it accepted. For bookkeeping only. */
  step(event: ChartEvent, before: LifecycleSnapshot, after: LifecycleSnapshot): void;
  /** Called once the actor is idle again. This is where users' code may run. */
  afterTurn(): void;
}

/**
 * Gives the actor a synchronous face. XState queues an event sent during its turn, so a read
 * right after it is stale. The driver knows where each turn ends, and its rider runs users' code
 * only there.
 */
export class Driver {
  readonly actor: LifecycleActor;
  inTurn = false;
  /** The config once queued writes land. Only XState's own subscribers can write in a turn. */
  #ahead: Table | undefined;
  readonly #queue: ChartEvent[] = [];
  readonly #refusals = new Map<unknown, unknown>();

  constructor(rider: Rider, host: LifecycleHost, background: Background) {
    this.actor = createActor(lifecycleMachine, {
      id: lifecycleMachine.id,
      input: { host },
      clock: background.clock,
    });
    this.actor.on("refused", ({ event, error }) => this.#refuse(event, error));

    // `_send` is the one door that every event takes: from `send`, timers and other actors alike.
    const door = this.actor as unknown as { _send: (event: ChartEvent) => void };
    const deliver = door._send.bind(door);
    door._send = (event) => {
      // XState's own stop and error events would end the actor, and with it every later write.
      if (typeof event?.type !== "string" || /^xstate\.(stop|error)/.test(event.type)) {
        return warn(expected("APPCORE_INVALID_ARGUMENT", "one of the chart's events", event));
      }
      this.#queue.push(event);
      if (!this.inTurn) this.#takeTurn(deliver, rider);
    };
    this.actor.start();
  }

  get config(): Table {
    return this.#ahead ?? this.actor.getSnapshot().context.config;
  }

  /** Sends a write, and throws if the chart refuses it. */
  write(event: ConfigWrite | ConfigLoad): void {
    if (this.inTurn) this.#ahead = nextConfig(this.config, event);
    this.actor.send(event);
    if (this.#refusals.size && this.#refusals.has(event)) {
      const error = this.#refusals.get(event);
      this.#refusals.delete(event);
      throw error;
    }
  }

  #takeTurn(deliver: (event: ChartEvent) => void, rider: Rider): void {
    this.inTurn = true;
    try {
      for (let event; (event = this.#queue.shift());) {
        const before = this.actor.getSnapshot();
        deliver(event);
        if (this.#refusals.size && this.#refusals.has(event)) continue;
        rider.step(event, before, this.actor.getSnapshot());
      }
    } finally {
      this.inTurn = false;
      this.#ahead = undefined;
    }
    rider.afterTurn();
  }

  /** A refusal that no method claims came from a bare `send`, which has no caller to throw at. */
  #refuse(event: unknown, error: unknown): void {
    this.#refusals.set(event, error);
    queueMicrotask(() => {
      if (this.#refusals.delete(event)) warn(error);
    });
  }
}
