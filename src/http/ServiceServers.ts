import { AppcoreError } from "../../machines/AppcoreError.js";
import { own } from "../../machines/config/Table.js";
import { Deadline } from "../app/base/Deadline.js";
import { maskedError } from "../secrets/maskedError.js";
import type { KeptServers, RestartProgress } from "../services/instance/InstanceLink.js";
import type { Handler } from "./Handler.js";
import { HandlerStop } from "./HandlerStop.js";
import { findFixedChange } from "./httpsOptions.js";
import { SharedServer } from "./SharedServer.js";

/** The servers that one service has open, across all of its instances. */
export class ServiceServers implements KeptServers {
  /** Each server with the handlers that have claimed it and not begun to stop. Both are oldest first. */
  readonly #claims = new Map<SharedServer, Handler[]>();
  /** Resolves when the stops of vacant servers are over: those that listen with no instance to serve them. */
  #vacantClosed = Promise.resolve();
  /** Whether an attempt has failed in the restart that is under way. */
  #hasRestartFailed = false;

  closeAll(): Promise<void> {
    for (const shared of this.#vacant()) this.#closeVacant(shared);
    return this.#vacantClosed;
  }

  /**
   * The server that an earlier instance has at this address, or else a new one. An instance that
   * asks for port 0 twice gets the two servers of the earlier instance, in the same order.
   */
  claim(handler: Handler): SharedServer {
    const shared: SharedServer =
      this.#findReusable(handler) ??
      new SharedServer(handler, () => this.#noteClosedByProgram(shared));
    this.#claims.set(shared, [...(this.#claims.get(shared) ?? []), handler]);
    return shared;
  }

  /** A handler is about to stop. Returns whether its server is to close. */
  release(shared: SharedServer, handler: Handler): boolean {
    const claims = this.#claims.get(shared) ?? [handler];
    const index = claims.indexOf(handler);
    claims.splice(index, 1);
    if (shared.handler !== handler) return false;
    // One refresh has left this port, and the next has come back before the first was cleaned up.
    const successor = claims.slice(index).findLast(({ scope }) => !scope.signal.aborted);
    const { isRestarting } = handler.link;
    if (successor) {
      shared.handOver(successor);
    } else if (shared.server.listening && (isRestarting || isKeptForApp(shared))) {
      const room = shared.vacate();
      if (!isRestarting || this.#hasRestartFailed) room.refuse();
    } else {
      this.#claims.delete(shared);
    }
    return !this.#claims.has(shared);
  }

  /** A restart has no old instance to protect, so it may reopen a port where a refresh could not. */
  closeVacantInTheWay(handler: Handler): Promise<void> | undefined {
    const { address } = handler;
    const inTheWay = this.#vacant().find((shared) => {
      if (shared.isAt(address)) return !("fd" in address) && findObstacle(shared, handler);
      return "port" in address && "port" in shared.address && address.port === shared.location.port;
    });
    if (inTheWay) this.#closeVacant(inTheWay);
    return inTheWay?.stopListening();
  }

  /** Throws the error. The usual advice is no help if this very service has taken the port. */
  failListening(shared: SharedServer, handler: Handler, error: unknown): never {
    const { address } = handler;
    this.#claims.delete(shared);
    const port = own(error, "code") === "EADDRINUSE" && "port" in address && address.port;
    const holder = this.#ofOtherAttempts(handler).find(({ location }) => location.port === port);
    throw holder ? cannotChange("the host", holder, handler) : error;
  }

  /** Once a restart has failed or is over, vacant servers answer 503 or close. */
  followRestart(progress: RestartProgress): void {
    this.#hasRestartFailed = progress === "failed";
    for (const shared of this.#vacant()) {
      if (progress === "failed" || isKeptForApp(shared)) shared.vacate().refuse();
      else this.#closeVacant(shared);
    }
  }

  #noteClosedByProgram(shared: SharedServer): void {
    const claims = this.#claims.get(shared) ?? [];
    if (shared.isVacant) this.#closeVacant(shared);
    this.#claims.delete(shared);
    for (const { caller, link, scope } of claims) {
      const message =
        `The program closed the server of ${caller}, so it refuses connections. ` +
        "If a library closes its server, as socket.io does, make one for it and pass that to serve().";
      if (!scope.signal.aborted) link.reportFault(maskedError("APPCORE_LISTEN_FAILED", message));
    }
  }

  #vacant(): SharedServer[] {
    return [...this.#claims.keys()].filter(({ isVacant }) => isVacant);
  }

  #closeVacant(shared: SharedServer): void {
    const { background, shutdown } = shared.handler.app;
    this.#claims.delete(shared);
    const stop = new HandlerStop(shared, shared.vacate().unavailable, true);
    const deadline = new Deadline(background, shutdown.limitOf("stopTimeout"), () => stop.giveUp());
    const closed = stop.run(deadline).finally(() => deadline.cancel());
    this.#vacantClosed = this.#vacantClosed.then(() => closed);
  }

  #findReusable(handler: Handler): SharedServer | undefined {
    const { address } = handler;
    const atAddress = this.#ofOtherAttempts(handler).filter((shared) => shared.isAt(address));
    const sameScheme = atAddress.find((each) => !each.handler.https === !handler.https);
    // With any port allowed, the other scheme simply gets a new one.
    const shared = "port" in address && address.port === 0 ? sameScheme : atAddress[0];
    const obstacle = shared && findObstacle(shared, handler);
    if (obstacle) throw cannotChange(obstacle, shared, handler);
    return shared;
  }

  #ofOtherAttempts({ scope: { signal } }: Handler): SharedServer[] {
    return [...this.#claims].flatMap(([shared, claims]) =>
      claims.some(({ scope }) => scope.signal === signal) ? [] : [shared],
    );
  }
}

/** An inherited socket is kept for as long as the app runs, since a closed one cannot listen again. */
function isKeptForApp({ address, handler }: SharedServer): boolean {
  return "fd" in address && !handler.app.hasGivenUp;
}

/** What a new handler would change that a listening server cannot. */
function findObstacle(shared: SharedServer, { https }: Handler): string | undefined {
  const before = shared.handler.https;
  if (!before !== !https) return "between HTTP and HTTPS";
  const option = findFixedChange(before ?? {}, https ?? {});
  return option && `the option https.${option}`;
}

function cannotChange(what: string, shared: SharedServer, { caller }: Handler): AppcoreError {
  const { address, location } = shared;
  const [option, value] = "port" in address ? ["port", location.port] : Object.entries(address)[0]!;
  return new AppcoreError(
    "APPCORE_LISTEN_FAILED",
    `${caller} cannot change ${what} while it listens on ${option} ${value}. ` +
      `Change the ${option} as well, or restart the program.`,
  );
}
