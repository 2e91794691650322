import type { Server } from "node:http";
import { controlOf } from "../app/api/AppControl.js";
import { quoteName } from "../app/lifecycle/describeLocks.js";
import { type InstanceLink, linkOf } from "../services/instance/InstanceLink.js";
import type { ServiceScope } from "../services/define/ServiceTypes.js";
import { Handler } from "./Handler.js";
import { HandlerStop } from "./HandlerStop.js";
import {
  addressOf,
  checkArguments,
  type RequestListener,
  type ServeOptions,
} from "./ServeOptions.js";
import { ServiceServers } from "./ServiceServers.js";
import { StopBudget } from "./StopBudget.js";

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

const SERVERS = Symbol.for("appcore.http.servers");

/**
 * Serves HTTP for as long as a service lives. No stop, refresh or restart cuts an answer.
 * `target` is a request listener, or a server that was never told to listen, such as `fastify.server`.
 */
export async function serve(
  scope: ServiceScope,
  target: RequestListener | Server,
  options: ServeOptions = {},
): Promise<Serving> {
  const link = linkOf(scope);
  const { signal } = scope;
  const app = controlOf(scope.app);
  const caller = `serve() in service ${quoteName(link.name, app.secrets.masker)}`;
  checkArguments(target, options, caller);
  signal.throwIfAborted();

  const handler = new Handler(app, caller, target, options);
  const servers = serversOf(link);
  const claim = { address: addressOf(options), handler, signal, link };
  // With nothing to wait for, the cleanup is deferred before this call returns.
  const makingRoom = servers.closeVacantInTheWay(claim);
  if (makingRoom) await makingRoom.then(() => signal.throwIfAborted());
  const shared = servers.claim(claim);
  if (shared.handler !== handler) {
    if (link.isReplacement) link.onTakeover(() => shared.handOver(handler));
    else shared.handOver(handler);
  } else if (!options.early) {
    shared.holdRequests(app.whenStarted(), signal);
  }

  let stop: HandlerStop | undefined;
  link.defer(
    () => {
      const budget = new StopBudget(app, () => link.deadline, scope.forceSignal);
      stop = new HandlerStop(shared, handler, budget, servers.release(shared, claim));
      return stop.run();
    },
    {
      name: "serve",
      onOverdue: () => stop?.giveUp(),
      describeProgress: () => stop?.describeProgress(),
    },
  );

  try {
    await shared.listening;
  } catch (error) {
    servers.forget(shared);
    throw servers.explainListenError(error, claim);
  }
  signal.throwIfAborted();
  return { ...shared.location, server: shared.server };
}

function serversOf(link: InstanceLink): ServiceServers {
  const known = link.shared.get(SERVERS) as ServiceServers | undefined;
  if (known) return known;
  const servers = new ServiceServers();
  link.shared.set(SERVERS, servers);
  link.onRestart(servers.followRestart.bind(servers));
  link.deferToAppStop(servers.closeAll.bind(servers));
  return servers;
}
