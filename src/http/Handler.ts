import type { IncomingMessage, Server, ServerResponse } from "node:http";
import type { ServerOptions } from "node:https";
import type { Duplex } from "node:stream";
import { own } from "../../machines/config/Table.js";
import type { AppControl } from "../app/api/AppControl.js";
import { warn } from "../app/base/platform.js";
import { maskedError } from "../secrets/maskedError.js";
import { BusyListeners } from "./BusyListeners.js";
import { GivenServer } from "./GivenServer.js";
import type { RequestListener, ServeOptions, UpgradeListener } from "./ServeOptions.js";

/** The events that bring a request and its response. */
export const REQUEST_EVENTS = ["request", "checkContinue", "checkExpectation"] as const;
export type RequestEvent = (typeof REQUEST_EVENTS)[number];

/** The events that bring a connection which leaves HTTP. */
export const UPGRADE_EVENTS = ["upgrade", "connect"] as const;
export type UpgradeEvent = (typeof UPGRADE_EVENTS)[number];

/** What one call of `serve` gave. Each instance of a service has its own, and they share a server. */
export class Handler {
  readonly app: AppControl;
  /** Names the call in messages. It is masked. */
  readonly caller: string;
  readonly https: ServerOptions | undefined;
  readonly given: GivenServer | undefined;
  readonly busyListeners = new BusyListeners();
  readonly #listener: RequestListener;
  readonly #upgrade: UpgradeListener | undefined;

  constructor(
    app: AppControl,
    caller: string,
    target: RequestListener | Server,
    { https, upgrade }: ServeOptions,
  ) {
    this.app = app;
    this.caller = caller;
    this.given = typeof target === "function" ? undefined : new GivenServer(target);
    this.https = https && (this.given?.withTlsSettings(https) ?? { ...https });
    this.#listener = typeof target === "function" ? target : answerNotFound;
    this.#upgrade = upgrade;
  }

  /** Whether the app is draining or stopping, so that clients should not reuse their connections. */
  get isAppLeaving(): boolean {
    return this.app.isDraining || this.app.state === "stopping";
  }

  /** Whether the program has a listener for an event of the server. */
  hears(event: string): boolean {
    if (event === "upgrade" && this.#upgrade) return true;
    return this.given?.hears(event) ?? false;
  }

  onRequest(event: RequestEvent, request: IncomingMessage, response: ServerResponse): unknown {
    if (this.given?.hears(event)) return this.given.call(event, [request, response]);
    return this.#listener(request, response);
  }

  async onUpgrade(event: UpgradeEvent, ...args: [IncomingMessage, Duplex, Buffer]): Promise<void> {
    const listener = event === "upgrade" ? this.#upgrade : undefined;
    await Promise.all([listener?.(...args), this.given?.call(event, args)]);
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
