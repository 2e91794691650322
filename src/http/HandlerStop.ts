import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import { ageOf, tick } from "../../machines/clock.js";
import { printable } from "../secrets/printable.js";
import type { Exchange } from "./Exchange.js";
import type { Handler } from "./Handler.js";
import type { SharedServer } from "./SharedServer.js";
import type { StopBudget } from "./StopBudget.js";
import { Upgrade } from "./Upgrade.js";

/** Node has no event for a connection that becomes idle, or for a write, so a stop looks this often. */
const POLL_MS = 10;

/** WebSockets that compress are closed once they fall silent. Some never do, so this bounds the wait. */
const MAX_COMPRESSING_MS = 3000;

/** A report names this many kinds of request, with this many characters of each. */
const MAX_LISTED = 10;
const MAX_REQUEST_LENGTH = 200;

/** Ends the work of one handler, and the server too if no other handler is to get it. */
export class HandlerStop {
  readonly #shared: SharedServer;
  readonly #handler: Handler;
  readonly #budget: StopBudget;
  readonly #closesServer: boolean;
  #compressed = { bytes: 0, since: tick() };
  #isGivenUp = false;

  constructor(shared: SharedServer, handler: Handler, budget: StopBudget, closesServer: boolean) {
    this.#shared = shared;
    this.#handler = handler;
    this.#budget = budget;
    this.#closesServer = closesServer;
  }

  async run(): Promise<void> {
    const shared = this.#shared;
    if (this.#closesServer) await shared.stopListening();
    while (!this.#isGivenUp && !this.#isDone()) {
      // The pause comes first, because a library may write what it was last given in a later turn.
      await sleep(POLL_MS);
      // Timers run before sockets are read. A request that has arrived must not look like idleness.
      await nextTurn();
      this.#windDown();
      if (this.#closesServer) shared.connections.closeIdle(this.#budget.grace);
    }
    if (this.#closesServer) shared.dispose();
  }

  /** The requests that the stop still waits for, masked. Undefined if there is none. */
  describeProgress(): string | undefined {
    const requests = [
      ...this.#work().map((work) => work.describe()),
      ...this.#handler.busyListeners.all.map(({ request }) => request),
    ];
    return requests.length > 0 ? this.#list(requests) : undefined;
  }

  /** Destroys what is left, and says what that was. */
  giveUp(): string {
    this.#isGivenUp = true;
    const unfinished = this.describeProgress();
    const busy = this.#handler.busyListeners.all.length;
    const destroyed = this.#destroyConnections();
    const sentences = [
      destroyed &&
        `${destroyed} ${destroyed === 1 ? "connection was" : "connections were"} destroyed.`,
      busy && `The listener was still at work on ${busy} ${busy === 1 ? "request" : "requests"}.`,
      unfinished && `Unfinished: ${unfinished}`,
    ];
    return sentences.filter(Boolean).join(" ");
  }

  #isDone(): boolean {
    if (this.#handler.busyListeners.all.length > 0) return false;
    return this.#closesServer ? this.#shared.connections.isEmpty : this.#work().length === 0;
  }

  #windDown(): void {
    const work = this.#work();
    const isCompressing = this.#isCompressing(work.filter((each) => each instanceof Upgrade));
    for (const each of work) each.windDown(this.#budget, isCompressing);

    const abandoned = this.#handler.busyListeners
      .removeExpired(this.#budget)
      .filter(({ ending, isEventStream }) => ending === "clientLeft" && !isEventStream);
    if (abandoned.length === 0) return;
    this.#handler.warn(
      `is no longer waited for, since its client left more than ${this.#budget.limit} ms ago. ` +
        `Unfinished: ${this.#list(abandoned.map(({ request }) => request))}`,
    );
  }

  /** The queue of `ws` cannot be seen, and its sockets take turns. So all of them must fall silent. */
  #isCompressing(upgrades: Upgrade[]): boolean {
    const bytes = upgrades.reduce((sum, upgrade) => sum + upgrade.compressedBytes, 0);
    if (bytes !== this.#compressed.bytes) this.#compressed = { bytes, since: tick() };
    const { age, grace, isNearlyOver } = this.#budget;
    return ageOf(this.#compressed.since) < grace && age < MAX_COMPRESSING_MS && !isNearlyOver;
  }

  /** Closing the server ends every connection, also those of a handler that is still finishing. */
  #work(): (Exchange | Upgrade)[] {
    const work = this.#shared.connections.all.flatMap((connection) => connection.work);
    return this.#closesServer ? work : work.filter(({ handler }) => handler === this.#handler);
  }

  #destroyConnections(): number {
    const { connections } = this.#shared;
    if (this.#closesServer) return connections.destroyAll();
    const busy = connections.all.filter(({ work }) =>
      work.some(({ handler }) => handler === this.#handler),
    );
    for (const { socket } of busy) socket.destroy();
    return busy.length;
  }

  /** Such as `GET /report (3 times), POST /upload`. */
  #list(requests: string[]): string {
    const { masker } = this.#handler.app.secrets;
    const counts = new Map<string, number>();
    for (const request of requests) counts.set(request, (counts.get(request) ?? 0) + 1);
    const listed = [...counts].slice(0, MAX_LISTED).map(([request, count]) => {
      const shown = printable(masker.text(request)).slice(0, MAX_REQUEST_LENGTH);
      return count > 1 ? `${shown} (${count} times)` : shown;
    });
    const more = counts.size - listed.length;
    return listed.join(", ") + (more ? ` and ${more} more` : "");
  }
}
