import { AppcoreError } from "../../machines/AppcoreError.js";
import type { Handler } from "./Handler.js";
import { findFixedChange } from "./httpsOptions.js";
import { SharedServer } from "./SharedServer.js";

export interface Claim {
  host: string;
  port: number;
  handler: Handler;
  /** The instance of the service that asks. */
  instance: object;
  /** Names the call in messages. */
  caller: string;
}

/** The servers that one service has open, across all of its instances. */
export class ServiceServers {
  /** Each server with the instances that use it, oldest server first. */
  readonly #users = new Map<SharedServer, WeakSet<object>>();

  /**
   * The server that an earlier instance has at this address, or else a new one. An instance that
   * asks for port 0 twice gets the two servers of the earlier instance, in the same order.
   */
  claim(claim: Claim): SharedServer {
    const { host, port, handler, instance } = claim;
    const shared = this.#findReusable(claim) ?? new SharedServer(host, port, handler);
    this.#users.set(shared, (this.#users.get(shared) ?? new WeakSet()).add(instance));
    return shared;
  }

  /** A handler is about to stop. If it still gets the server's requests, the server is to close. */
  release(shared: SharedServer, handler: Handler): void {
    const { successor } = shared;
    if (successor === handler) shared.successor = undefined;
    if (shared.handler !== handler) return;
    // One refresh has left this port, and the next has come back before the first was cleaned up.
    if (successor && !successor.signal.aborted) shared.handOver(successor);
    else this.forget(shared);
  }

  forget(shared: SharedServer): void {
    this.#users.delete(shared);
  }

  /** Says so if the port is taken by this very service, for which the usual advice is no help. */
  explainListenError(error: unknown, claim: Claim): unknown {
    const isTaken = (error as NodeJS.ErrnoException).code === "EADDRINUSE";
    const holder = this.#ofOtherInstances(claim).find(({ port }) => port === claim.port);
    return isTaken && holder ? cannotChange("the host", holder, claim) : error;
  }

  #findReusable(claim: Claim): SharedServer | undefined {
    const { host, port, handler } = claim;
    const atAddress = this.#ofOtherInstances(claim).filter(
      (shared) => shared.host === host && (shared.askedPort === port || shared.port === port),
    );
    const shared = atAddress.find((each) => !each.handler.https === !handler.https);
    if (!shared) {
      if (port === 0 || !atAddress[0]) return undefined;
      throw cannotChange("between HTTP and HTTPS", atAddress[0], claim);
    }
    const option = findFixedChange(shared.handler.https ?? {}, handler.https ?? {});
    if (option) throw cannotChange(`the option https.${option}`, shared, claim);
    return shared;
  }

  #ofOtherInstances({ instance }: Claim): SharedServer[] {
    return [...this.#users].flatMap(([shared, users]) => (users.has(instance) ? [] : [shared]));
  }
}

function cannotChange(what: string, { port }: SharedServer, { caller }: Claim): AppcoreError {
  return new AppcoreError(
    "APPCORE_LISTEN_FAILED",
    `${caller} cannot change ${what} while it listens on port ${port}. ` +
      "Change the port as well, or restart the program.",
  );
}
