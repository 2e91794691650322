import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import { ageOf, tick } from "../../machines/clock.js";
import type { Connection } from "./Connections.js";
import type { Handler } from "./Handler.js";
import type { SharedServer } from "./SharedServer.js";

/** Node has no event for a connection that becomes idle, or for a write, so a stop looks this often. */
const POLL_MS = 10;

/** Ends the work of one handler. If no other handler has taken over, the server closes as well. */
export class HandlerStop {
  readonly #shared: SharedServer;
  readonly #handler: Handler;
  readonly #closesServer: boolean;
  /** When the stop first saw each request or upgrade. Its grace counts from then. */
  readonly #seenAt = new WeakMap<object, number>();
  #isGivenUp = false;

  constructor(shared: SharedServer, handler: Handler) {
    this.#shared = shared;
    this.#handler = handler;
    this.#closesServer = shared.handler === handler;
  }

  /** `grace` is how many milliseconds a client gets for its next step. */
  async run(grace: number): Promise<void> {
    if (this.#closesServer) await this.#shared.stopListening();
    while (!this.#isGivenUp && !this.#isDone()) {
      this.#endStreamsAndUpgrades(grace);
      if (this.#closesServer) this.#shared.connections.closeIdle(grace);
      await sleep(POLL_MS);
      // Timers run before sockets are read. A request that has arrived must not look like idleness.
      await nextTurn();
    }
    // This also ends Node's timer for slow requests, which would keep the server in memory.
    if (this.#closesServer) this.#shared.server.close();
  }

  /** Destroys what is left, and says what that was. */
  giveUp(): string {
    this.#isGivenUp = true;
    const { busyListeners } = this.#handler;
    const destroyed = this.#destroyConnections();
    const sentences: string[] = [];
    if (destroyed) {
      const subject = destroyed === 1 ? "connection was" : "connections were";
      sentences.push(`${destroyed} ${subject} destroyed.`);
    }
    if (busyListeners) {
      const noun = busyListeners === 1 ? "request" : "requests";
      sentences.push(`The listener was still at work on ${busyListeners} ${noun}.`);
    }
    return sentences.join(" ");
  }

  #isDone(): boolean {
    if (this.#handler.busyListeners > 0) return false;
    return this.#closesServer ? this.#shared.connections.isEmpty : !this.#busyConnections().length;
  }

  #endStreamsAndUpgrades(grace: number): void {
    for (const connection of this.#shared.connections.all) {
      for (const work of connection.workOf(this.#handler)) {
        const seenAt = this.#seenAt.get(work) ?? tick();
        this.#seenAt.set(work, seenAt);
        work.endIfLongLived(ageOf(seenAt) >= grace);
      }
    }
  }

  #destroyConnections(): number {
    if (this.#closesServer) return this.#shared.connections.destroyAll();
    const busy = this.#busyConnections();
    for (const { socket } of busy) socket.destroy();
    return busy.length;
  }

  #busyConnections(): Connection[] {
    return this.#shared.connections.all.filter((each) => each.workOf(this.#handler).length > 0);
  }
}
