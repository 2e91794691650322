import type { IncomingMessage, Server, ServerResponse } from "node:http";
import type { ServerOptions } from "node:https";
import { own } from "../../machines/config/Table.js";
import { type AppControl, controlOf } from "../app/api/AppControl.js";
import { warn } from "../app/base/platform.js";
import { quoteName } from "../app/lifecycle/describeLocks.js";
import { maskedError } from "../secrets/maskedError.js";
import type { ServiceScope } from "../services/define/ServiceTypes.js";
import { type InstanceLink, linkOf } from "../services/instance/InstanceLink.js";
import { type Address, addressOf } from "./Address.js";
import { GivenServer } from "./GivenServer.js";
import { checkHttps } from "./httpsOptions.js";
import { checkArguments, type RequestListener, type ServeOptions } from "./ServeOptions.js";

/** Listeners that never settle must not fill the memory. Past this many, the oldest is forgotten. */
const MAX_BUSY_LISTENERS = 10_000;

/** A listener whose promise is still pending, although its request is over for the client. */
export interface BusyListener {
  /** The method and the path. It is not masked. */
  readonly request: string;
  readonly ending: "answered" | "clientLeft" | "endedByStop";
  readonly isEventStream: boolean;
  /** The `tick()` at which the request ended. */
  readonly since: number;
}

/** One call of `serve`. Each instance of a service has its own, and they share a server. */
export class Handler {
  /** The scope of the attempt that called, which also tells attempts apart. */
  readonly scope: ServiceScope;
  readonly link: InstanceLink;
  readonly app: AppControl;
  /** Names the call in messages. It is masked. */
  readonly caller: string;
  readonly options: ServeOptions;
  readonly address: Address;
  /** The option `https`, with the TLS settings of a given server. */
  readonly https: ServerOptions | undefined;
  readonly given: GivenServer | undefined;
  /** A stop waits for these, because they may still use what their service needs. */
  readonly busyListeners = new Set<BusyListener>();
  readonly #listener: RequestListener;

  /** Refuses what `serve` cannot use. */
  constructor(scope: ServiceScope, target: RequestListener | Server, options: ServeOptions) {
    this.scope = scope;
    this.link = linkOf(scope);
    this.app = controlOf(scope.app);
    this.caller = `serve() in service ${quoteName(this.link.name, this.app.secrets.masker)}`;
    checkArguments(target, options, this.caller);
    this.options = { ...options };
    this.address = addressOf(options);
    this.#listener = typeof target === "function" ? target : answerNotFound;
    this.given = typeof target === "function" ? undefined : new GivenServer(target);
    const { https } = options;
    this.https = https && (this.given?.withTlsSettings(https) ?? { ...https });
    if (this.https) checkHttps(this.https, this.caller);
    this.given?.refuseLostOption(this.https, this.caller);
  }

  /** Whether the program has a listener for an event of the server. */
  hears(event: string): boolean {
    if (event === "upgrade" && this.options.upgrade) return true;
    return this.given?.hears(event) ?? false;
  }

  onRequest(event: string, request: IncomingMessage, response: ServerResponse): unknown {
    if (this.given?.hears(event)) return this.given.call(event, [request, response]);
    return this.#listener(request, response);
  }

  noteBusy(listener: BusyListener): void {
    const listeners = this.busyListeners.add(listener);
    if (listeners.size > MAX_BUSY_LISTENERS) listeners.delete(listeners.values().next().value!);
  }

  /** One failed request is no reason to stop the app. Node prints a warning's `detail` under it. */
  warnOfFailure(error: unknown): void {
    const { masker } = this.app.secrets;
    this.warn(`failed: ${masker.message(error)}`, own(masker.report(error), "stack"));
  }

  /** `what` must be masked. */
  warn(what: string, detail?: unknown): void {
    const message = `A listener of ${this.caller} ${what}`;
    warn(Object.assign(maskedError("APPCORE_REQUEST_FAILED", message), { detail }));
  }
}

/** A server that is there for WebSockets alone has no listener, and Node would never answer. */
function answerNotFound(_: IncomingMessage, response: ServerResponse): void {
  response.writeHead(404, { "Content-Type": "text/plain" }).end("Not Found");
}
