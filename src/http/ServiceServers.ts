import { AppcoreError } from "../../machines/AppcoreError.js";
import { Deadline } from "../app/base/Deadline.js";
import { maskedError } from "../secrets/maskedError.js";
import type { InstanceLink, RestartProgress } from "../services/instance/InstanceLink.js";
import type { Address } from "./Address.js";
import type { Handler } from "./Handler.js";
import { HandlerStop } from "./HandlerStop.js";
import { findFixedChange } from "./httpsOptions.js";
import { SharedServer } from "./SharedServer.js";
import { StopBudget } from "./StopBudget.js";

/** One call of `serve`. */
export interface Claim {
  address: Address;
  handler: Handler;
  /** The signal of the attempt that asks, which also tells attempts apart. */
  signal: AbortSignal;
  link: InstanceLink;
}

/** The servers that one service has open, across all of its instances. */
export class ServiceServers {
  /** Each server with the claims on it that have not been released. Both are oldest first. */
  readonly #claims = new Map<SharedServer, Claim[]>();
  /** The stops of vacant servers: those that listen with no instance to serve them. */
  readonly #closing = new Set<Promise<void>>();
  /** Whether an attempt has failed in the restart that is under way. */
  #hasRestartFailed = false;

  /**
   * The server that an earlier instance has at this address, or else a new one. An instance that
   * asks for port 0 twice gets the two servers of the earlier instance, in the same order.
   */
  claim(claim: Claim): SharedServer {
    const shared = this.#findReusable(claim) ?? this.#open(claim);
    this.#claims.set(shared, [...(this.#claims.get(shared) ?? []), claim]);
    return shared;
  }

  /** A handler is about to stop. Returns whether its server is to close. */
  release(shared: SharedServer, claim: Claim): boolean {
    const claims = this.#claims.get(shared) ?? [claim];
    const index = claims.indexOf(claim);
    claims.splice(index, 1);
    if (shared.handler !== claim.handler) return false;
    // One refresh has left this port, and the next has come back before the first was cleaned up.
    const successor = claims.slice(index).findLast(({ signal }) => !signal.aborted);
    if (successor) shared.handOver(successor.handler);
    else if (shared.server.listening && (claim.link.isRestarting || isKeptForApp(shared)))
      this.#vacate(shared, claim);
    else this.forget(shared);
    return !this.#claims.has(shared);
  }

  /** Once a restart has failed or is over, vacant servers answer 503 or close. */
  followRestart(progress: RestartProgress): void {
    this.#hasRestartFailed = progress === "failed";
    for (const shared of this.#vacant()) {
      if (progress === "failed" || isKeptForApp(shared)) shared.vacancy?.refuse();
      else void this.#closeVacant(shared);
    }
  }

  /** A restart has no old instance to protect, so it may reopen a port where a refresh could not. */
  closeVacantInTheWay(claim: Claim): Promise<void> | undefined {
    const { address } = claim;
    const inTheWay = this.#vacant().find((shared) => {
      if (shared.isAt(address)) return !("fd" in address) && findObstacle(shared, claim);
      return "port" in address && "port" in shared.address && address.port === shared.location.port;
    });
    if (!inTheWay) return undefined;
    void this.#closeVacant(inTheWay);
    return inTheWay.stopListening();
  }

  /** The service has stopped for good. */
  async closeAll(): Promise<void> {
    for (const shared of this.#vacant()) void this.#closeVacant(shared);
    await Promise.all(this.#closing);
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

  #open({ address, handler }: Claim): SharedServer {
    const shared = new SharedServer(address, handler);
    shared.onClose(this.#noteClosedByProgram.bind(this, shared));
    return shared;
  }

  #noteClosedByProgram(shared: SharedServer): void {
    const claims = this.#claims.get(shared) ?? [];
    if (shared.vacancy) void this.#closeVacant(shared);
    this.forget(shared);
    for (const { handler, link, signal } of claims) {
      const message =
        `The program closed the server of ${handler.caller}, so it refuses connections. ` +
        "If a library closes its server, as socket.io does, make one for it and pass that to serve().";
      if (!signal.aborted) link.reportFault(maskedError("APPCORE_LISTEN_FAILED", message));
    }
  }

  #vacate(shared: SharedServer, { link }: Claim): void {
    const room = shared.vacate();
    if (!link.isRestarting || this.#hasRestartFailed) room.refuse();
  }

  #vacant(): SharedServer[] {
    return [...this.#claims.keys()].filter(({ vacancy }) => vacancy);
  }

  async #closeVacant(shared: SharedServer): Promise<void> {
    const room = shared.vacate();
    const { app } = room.unavailable;
    this.forget(shared);
    room.refuse();
    const limit = app.shutdown.limitOf("stopTimeout");
    const deadline = new Deadline(app.background, limit, () => stop.giveUp());
    const stop = new HandlerStop(
      shared,
      room.unavailable,
      new StopBudget(app, () => deadline),
      true,
    );
    const closing = stop.run();
    this.#closing.add(closing);
    await closing;
    this.#closing.delete(closing);
    deadline.cancel();
  }

  #findReusable(claim: Claim): SharedServer | undefined {
    const { address, handler } = claim;
    const atAddress = this.#ofOtherAttempts(claim).filter((shared) => shared.isAt(address));
    const sameScheme = atAddress.find((each) => !each.handler.https === !handler.https);
    // With any port allowed, the other scheme simply gets a new one.
    const shared = "port" in address && address.port === 0 ? sameScheme : atAddress[0];
    const obstacle = shared && findObstacle(shared, claim);
    if (obstacle) throw cannotChange(obstacle, shared, claim);
    return shared;
  }

  #ofOtherAttempts({ signal }: Claim): SharedServer[] {
    return [...this.#claims].flatMap(([shared, claims]) =>
      claims.some((claim) => claim.signal === signal) ? [] : [shared],
    );
  }
}

/** An inherited socket is kept for as long as the app runs, since a closed one cannot listen again. */
function isKeptForApp({ address, handler }: SharedServer): boolean {
  return "fd" in address && !handler.app.hasGivenUp;
}

/** What the claim would change that a listening server cannot. */
function findObstacle(
  { handler: { https: before } }: SharedServer,
  claim: Claim,
): string | undefined {
  const after = claim.handler.https;
  if (!before !== !after) return "between HTTP and HTTPS";
  const option = findFixedChange(before ?? {}, after ?? {});
  return option && `the option https.${option}`;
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
