import { AppcoreError } from "../../machines/AppcoreError.js";
import type { Address } from "./Address.js";
import type { Handler } from "./Handler.js";
import { findFixedChange } from "./httpsOptions.js";
import { SharedServer } from "./SharedServer.js";

/** One call of `serve`. */
export interface Claim {
  address: Address;
  handler: Handler;
  /** The signal of the attempt that asks, which also tells attempts apart. */
  signal: AbortSignal;
}

/** The servers that one service has open, across all of its instances. */
export class ServiceServers {
  /** Each server with the claims on it that have not been released. Both are oldest first. */
  readonly #claims = new Map<SharedServer, Claim[]>();

  /**
   * The server that an earlier instance has at this address, or else a new one. An instance that
   * asks for port 0 twice gets the two servers of the earlier instance, in the same order.
   */
  claim(claim: Claim): SharedServer {
    const shared = this.#findReusable(claim) ?? new SharedServer(claim.address, claim.handler);
    this.#claims.set(shared, [...(this.#claims.get(shared) ?? []), claim]);
    return shared;
  }

  /** A handler is about to stop. Returns whether its server is to close. */
  release(shared: SharedServer, claim: Claim): boolean {
    const others = this.#claims.get(shared)?.filter((each) => each !== claim);
    if (others) this.#claims.set(shared, others);
    if (shared.handler !== claim.handler) return false;
    // One refresh has left this port, and the next has come back before the first was cleaned up.
    const successor = others?.findLast(({ signal }) => !signal.aborted);
    if (successor) shared.handOver(successor.handler);
    else this.forget(shared);
    return !successor;
  }

  forget(shared: SharedServer): void {
    this.#claims.delete(shared);
  }

  /** Says so if the port is taken by this very service, for which the usual advice is no help. */
  explainListenError(error: unknown, claim: Claim): unknown {
    const { address } = claim;
    if ((error as NodeJS.ErrnoException).code !== "EADDRINUSE" || !("port" in address))
      return error;
    const holder = this.#ofOtherAttempts(claim).find(
      ({ location }) => location.port === address.port,
    );
    return holder ? cannotChange("the host", holder, claim) : error;
  }

  #findReusable(claim: Claim): SharedServer | undefined {
    const { address, handler } = claim;
    const atAddress = this.#ofOtherAttempts(claim).filter((shared) => shared.isAt(address));
    const shared = atAddress.find((each) => !each.handler.https === !handler.https);
    if (!shared) {
      if (!atAddress[0] || ("port" in address && address.port === 0)) return undefined;
      throw cannotChange("between HTTP and HTTPS", atAddress[0], claim);
    }
    const option = findFixedChange(shared.handler.https ?? {}, handler.https ?? {});
    if (option) throw cannotChange(`the option https.${option}`, shared, claim);
    return shared;
  }

  #ofOtherAttempts({ signal }: Claim): SharedServer[] {
    return [...this.#claims].flatMap(([shared, claims]) =>
      claims.some((claim) => claim.signal === signal) ? [] : [shared],
    );
  }
}

function cannotChange(
  what: string,
  { address, location }: SharedServer,
  claim: Claim,
): AppcoreError {
  const [option, value] = "port" in address ? ["port", location.port] : Object.entries(address)[0]!;
  return new AppcoreError(
    "APPCORE_LISTEN_FAILED",
    `${claim.handler.caller} cannot change ${what} while it listens on ${option} ${value}. ` +
      `Change the ${option} as well, or restart the program.`,
  );
}
