import type { Server } from "node:http";
import { isIPv6 } from "node:net";
import { own } from "../../machines/config/Table.js";
import { type AppControl, controlOf } from "../app/api/AppControl.js";
import { warn } from "../app/base/platform.js";
import { quoteName } from "../app/lifecycle/describeLocks.js";
import { maskedError } from "../secrets/maskedError.js";
import type { Masker } from "../secrets/Masker.js";
import { type InstanceLink, linkOf } from "../services/InstanceLink.js";
import type { ServiceScope } from "../services/ServiceTypes.js";
import type { Handler } from "./Handler.js";
import { HandlerStop } from "./HandlerStop.js";
import { checkCertificate } from "./httpsOptions.js";
import { checkArguments, type RequestListener, type ServeOptions } from "./ServeOptions.js";
import { ServiceServers } from "./ServiceServers.js";
import type { SharedServer } from "./SharedServer.js";

export interface Serving {
  /** Such as `http://127.0.0.1:3000`, with no slash at its end. */
  url: string;
  port: number;
  /** Node's server. A refresh that keeps the address keeps this object too. */
  server: Server;
}

const SERVERS = Symbol.for("appcore.http.servers");

/** How long a stop waits for a client's next step, such as a request on an idle connection. */
const GRACE_MS = 500;

const LOOPBACK_OF_ANY = new Map([
  ["0.0.0.0", "127.0.0.1"],
  ["::", "::1"],
]);

/** Serves HTTP for as long as a service lives. Neither its stop nor its refresh loses a request. */
export async function serve(
  scope: ServiceScope,
  listener: RequestListener,
  options: ServeOptions = {},
): Promise<Serving> {
  const link = linkOf(scope);
  const app = controlOf(scope.app);
  const caller = `serve() in service ${quoteName(link.name, app.secrets.masker)}`;
  checkArguments(listener, options, caller);
  const { port = 0, host = "127.0.0.1", https, upgrade } = options;
  if (https) checkCertificate(https, caller);
  scope.signal.throwIfAborted();

  const handler: Handler = {
    listener,
    upgrade,
    signal: scope.signal,
    https: https && { ...https },
    isAppLeaving: () => app.isDraining || app.state === "stopping",
    onError: (error) => warnOfFailure(error, caller, app.secrets.masker),
    busyListeners: 0,
  };
  const servers = serversOf(link);
  const claim = { host, port, handler, instance: link, caller };
  const shared = servers.claim(claim);

  if (shared.handler !== handler) {
    shared.successor = handler;
    if (link.isReplacement) link.onTakeover(() => shared.handOver(handler));
    else shared.handOver(handler);
  }

  let stop: HandlerStop | undefined;
  link.defer(
    async () => {
      servers.release(shared, handler);
      stop = new HandlerStop(shared, handler);
      await stop.run(graceOf(app));
    },
    { name: "serve", onOverdue: () => stop?.giveUp() },
  );

  try {
    await shared.listening;
  } catch (error) {
    servers.forget(shared);
    throw servers.explainListenError(error, claim);
  }
  scope.signal.throwIfAborted();
  return { url: urlOf(shared), port: shared.port, server: shared.server };
}

/** One failed request is no reason to stop the app. Node prints a warning's `detail` under it. */
function warnOfFailure(error: unknown, caller: string, masker: Masker): void {
  const message = `A listener of ${caller} failed: ${masker.message(error)}`;
  const detail = own(masker.report(error), "stack");
  warn(Object.assign(maskedError("APPCORE_REQUEST_FAILED", message), { detail }));
}

function serversOf({ shared }: InstanceLink): ServiceServers {
  if (!shared.has(SERVERS)) shared.set(SERVERS, new ServiceServers());
  return shared.get(SERVERS) as ServiceServers;
}

/** A stop may need one grace after another, and idle clients alone must never make it overdue. */
function graceOf({ shutdown }: AppControl): number {
  const limit = Math.min(
    shutdown.limitOf("stopTimeout")?.ms ?? Infinity,
    shutdown.timeLeft ?? Infinity,
  );
  return Math.min(GRACE_MS, limit / 4);
}

function urlOf({ host, port, handler }: SharedServer): string {
  const name = LOOPBACK_OF_ANY.get(host) ?? host;
  return `${handler.https ? "https" : "http"}://${isIPv6(name) ? `[${name}]` : name}:${port}`;
}
