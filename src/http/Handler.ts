import type { ServerOptions } from "node:https";
import type { RequestListener, UpgradeListener } from "./ServeOptions.js";

/** What one call of `serve` gave. Each instance of a service has its own, and they share a server. */
export interface Handler {
  readonly listener: RequestListener;
  readonly upgrade: UpgradeListener | undefined;
  readonly https: ServerOptions | undefined;
  /** Aborts when the instance is given up or stops. */
  readonly signal: AbortSignal;
  /** Whether the app is draining or stopping, so that clients should not reuse their connections. */
  isAppLeaving(): boolean;
  /** Reports what a listener threw. */
  onError(error: unknown): void;
  /** How many requests are over for their clients while the listener's promise is still pending. */
  busyListeners: number;
}
