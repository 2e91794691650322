import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import { ageOf, tick } from "../../machines/clock.js";
import { printable } from "../secrets/printable.js";
import type { InstanceLink } from "../services/instance/InstanceLink.js";
import type { Exchange } from "./Exchange.js";
import type { Handler } from "./Handler.js";
import type { SharedServer } from "./SharedServer.js";
import { Upgrade } from "./Upgrade.js";

/** Node has no event for a connection that becomes idle, or for a write, so a stop looks this often. */
const POLL_MS = 10;

/** How long a stop waits for a client's next step, such as a request on an idle connection. */
const GRACE_MS = 500;

/** What stands in for a deadline, for work that may never end by itself. */
const FALLBACK_MS = 10_000;

/** WebSockets that compress are closed once they fall silent. Some never do, so this bounds the wait. */
const MAX_COMPRESSING_MS = 3000;

/** A report names this many kinds of request, with this many characters of each. */
const MAX_LISTED = 10;
const MAX_REQUEST_LENGTH = 200;

/** The time that a stop has now, in milliseconds. */
interface Budget {
  /** The shortest limit in force. */
  limit: number;
  /** The wait for a client's next step. It shrinks, so that idle clients never make a stop overdue. */
  grace: number;
  /** Whether most of a deadline has passed. */
  isNearlyOver: boolean;
}

/** Ends the work of one handler, and the server too if no other handler is to get it. */
export class HandlerStop {
  readonly #shared: SharedServer;
  readonly #handler: Handler;
  readonly #closesServer: boolean;
  readonly #since = tick();
  #compressed = { bytes: 0, since: tick() };
  #isGivenUp = false;

  constructor(shared: SharedServer, handler: Handler, closesServer: boolean) {
    this.#shared = shared;
    this.#handler = handler;
    this.#closesServer = closesServer;
  }

  /** `force` aborts when most of `deadline` has passed. */
  async run(deadline: InstanceLink["deadline"], force?: AbortSignal): Promise<void> {
    const shared = this.#shared;
    if (this.#closesServer) await shared.stopListening();
    while (!this.#isGivenUp && !this.#isDone()) {
      // The pause comes first, because a library may write what it was last given in a later turn.
      await sleep(POLL_MS);
      // Timers run before sockets are read. A request that has arrived must not look like idleness.
      await nextTurn();
      const budget = this.#budget(deadline, force);
      this.#windDown(budget);
      this.#dropExpiredListeners(budget);
      if (this.#closesServer) shared.connections.closeIdle(budget.grace);
    }
    if (this.#closesServer) shared.dispose();
  }

  /** The requests that the stop still waits for, masked. Undefined if there is none. */
  describeProgress(): string | undefined {
    const requests = [
      ...this.#work().map((work) => work.describe()),
      ...Array.from(this.#handler.busyListeners, ({ request }) => request),
    ];
    return requests.length > 0 ? this.#list(requests) : undefined;
  }

  /** Destroys what is left, and says what that was. */
  giveUp(): string {
    this.#isGivenUp = true;
    const unfinished = this.describeProgress();
    const busy = this.#handler.busyListeners.size;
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
    if (this.#handler.busyListeners.size > 0) return false;
    return this.#closesServer ? this.#shared.connections.isEmpty : this.#work().length === 0;
  }

  /** Read afresh, since a deadline may shorten. `shutdownTimeout` counts once the shutdown has begun. */
  #budget(deadline: InstanceLink["deadline"], force: AbortSignal | undefined): Budget {
    const { shutdown } = this.#handler.app;
    const overall =
      shutdown.timeLeft === undefined ? undefined : shutdown.limitOf("shutdownTimeout");
    const limit = Math.min(deadline.limit?.ms ?? Infinity, overall?.ms ?? Infinity);
    const timeLeft = Math.min(deadline.timeLeft ?? Infinity, shutdown.timeLeft ?? Infinity);
    const isNearlyOver =
      force?.aborted || (limit === Infinity && ageOf(this.#since) >= FALLBACK_MS);
    return { limit, grace: Math.min(GRACE_MS, timeLeft / 3), isNearlyOver };
  }

  #windDown({ grace, isNearlyOver }: Budget): void {
    const work = this.#work();
    // The queue of `ws` cannot be seen, and its sockets take turns. So all of them must fall silent.
    const upgrades = work.filter((each) => each instanceof Upgrade);
    const bytes = upgrades.reduce((sum, upgrade) => sum + upgrade.compressedBytes, 0);
    if (bytes !== this.#compressed.bytes) this.#compressed = { bytes, since: tick() };
    const mayWait = ageOf(this.#since) < MAX_COMPRESSING_MS && !isNearlyOver;
    const isCompressing = mayWait && ageOf(this.#compressed.since) < grace;
    for (const each of work) each.windDown({ grace, isNearlyOver, isCompressing });
  }

  /** If a client has left, its listener's time counts from that moment, even if that was before the stop. */
  #dropExpiredListeners({ grace, limit, isNearlyOver }: Budget): void {
    const { busyListeners } = this.#handler;
    const expired = [...busyListeners].filter(({ ending, isEventStream, since }) => {
      if (ending === "endedByStop") return ageOf(since) >= grace;
      // The listener of an event stream may have been written never to return.
      return (isEventStream && isNearlyOver) || (ending === "clientLeft" && ageOf(since) >= limit);
    });
    for (const listener of expired) busyListeners.delete(listener);
    const abandoned = expired.filter((one) => one.ending === "clientLeft" && !one.isEventStream);
    if (abandoned.length === 0) return;
    this.#handler.warn(
      `is no longer waited for, since its client left more than ${limit} ms ago. ` +
        `Unfinished: ${this.#list(abandoned.map(({ request }) => request))}`,
    );
  }

  /** Closing the server ends every connection, also those of a handler that is still finishing. */
  #work(): (Exchange | Upgrade)[] {
    const work = this.#shared.connections.all.flatMap((connection) => connection.work);
    return this.#closesServer ? work : work.filter(({ handler }) => handler === this.#handler);
  }

  #destroyConnections(): number {
    if (this.#closesServer) return this.#shared.connections.destroyAll();
    const sockets = new Set(this.#work().map(({ socket }) => socket));
    for (const socket of sockets) socket.destroy();
    return sockets.size;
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
