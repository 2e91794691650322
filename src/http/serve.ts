import type { Server } from "node:http";
import type { ServiceScope } from "../services/define/ServiceTypes.js";
import { Handler } from "./Handler.js";
import { HandlerStop } from "./HandlerStop.js";
import type { RequestListener, ServeOptions } from "./ServeOptions.js";
import { ServiceServers } from "./ServiceServers.js";

export interface Serving {
  /**
   * Such as `http://127.0.0.1:3000`, with no slash at its end. For `0.0.0.0` or `::` it has the loopback
   * address, and on a `path` it is `http://localhost`.
   */
  url: string;
  /** The real port, or 0 on a `path`. */
  port: number;
  /** The server that listens, which is appcore's own. A refresh that keeps the address keeps it too. */
  server: Server;
}

/**
 * Serves HTTP for as long as a service lives. No stop, refresh or restart cuts an answer.
 * `target` is a request listener, or a server that was never told to listen, such as `fastify.server`.
 */
export async function serve(
  scope: ServiceScope,
  target: RequestListener | Server,
  options: ServeOptions = {},
): Promise<Serving> {
  const handler = new Handler(scope, target, options);
  const { link } = handler;
  const { signal } = scope;
  signal.throwIfAborted();

  const servers = link.keep(() => new ServiceServers());
  // With nothing to wait for, the cleanup is deferred before this call returns.
  const makingRoom = servers.closeVacantInTheWay(handler);
  if (makingRoom) await makingRoom.then(() => signal.throwIfAborted());
  const shared = servers.claim(handler);
  if (shared.handler !== handler) {
    if (link.isReplacement) link.onTakeover(() => shared.handOver(handler));
    else shared.handOver(handler);
  }

  let stop: HandlerStop | undefined;
  function cleanUp(): Promise<void> {
    stop = new HandlerStop(shared, handler, servers.release(shared, handler));
    return stop.run(link.deadline, scope.forceSignal);
  }
  link.defer(cleanUp, {
    name: "serve",
    onOverdue: () => stop?.giveUp(),
    describeProgress: () => stop?.describeProgress(),
  });

  await shared.listening.catch((error) => servers.failListening(shared, handler, error));
  signal.throwIfAborted();
  return { ...shared.location, server: shared.server };
}
