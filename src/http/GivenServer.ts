import type { EventEmitter } from "node:events";
import { Server } from "node:http";
import { Server as HttpsServer, type ServerOptions } from "node:https";
import { isThenable } from "../app/base/platform.js";

/** The timeouts and limits that Node keeps as properties of a server, and reads while it serves. */
const SETTINGS = [
  "connectionsCheckingInterval",
  "headersTimeout",
  "insecureHTTPParser",
  "joinDuplicateHeaders",
  "keepAliveTimeout",
  "keepAliveTimeoutBuffer",
  "maxConnections",
  "maxHeaderSize",
  "maxHeadersCount",
  "maxRequestsPerSocket",
  "rejectNonStandardBodyWrites",
  "requestTimeout",
  "requireHostHeader",
  "timeout",
];

/** What an HTTPS server demands of its clients. Dropping one would let in those that it keeps out. */
const TLS_DEMANDS = [
  "ca",
  "ciphers",
  "crl",
  "ecdhCurve",
  "maxVersion",
  "minVersion",
  "rejectUnauthorized",
  "requestCert",
  "secureOptions",
  "secureProtocol",
  "sigalgs",
];

/** A framework's own server, which never listens. `serve` uses its listeners and its settings. */
export class GivenServer {
  readonly #server: EventEmitter;
  /** A server of the same kind, which shows what is Node's doing and not the program's. */
  readonly #untouched: EventEmitter;

  constructor(server: Server) {
    this.#server = server;
    this.#untouched = server instanceof HttpsServer ? new HttpsServer({}) : new Server();
  }

  hears(event: string): boolean {
    return this.#server.listenerCount(event) > this.#untouched.listenerCount(event);
  }

  /** Calls the program's listeners. Unlike `emit` it returns their promises, so a stop can wait. */
  call(event: string, args: unknown[]): unknown {
    const listeners = this.#listenersOf(event);
    if (listeners.length === 1) return listeners[0]!.apply(this.#server, args);
    const results = listeners.map((listener): unknown => listener.apply(this.#server, args));
    return results.some(isThenable) ? Promise.all(results) : undefined;
  }

  /** Calls back as listeners come and go. `added` is an event that is about to get one. */
  watchListeners(onChange: (added?: string) => void): () => void {
    const onRemoved = (): void => onChange();
    this.#server.on("newListener", onChange).on("removeListener", onRemoved);
    return () => void this.#server.off("removeListener", onRemoved).off("newListener", onChange);
  }

  /** Gives `target` each setting that is not Node's default. Returns a function that undoes this. */
  applySettings(target: Server): () => void {
    const changes = this.#changed(SETTINGS).map(([name, value]) => ({
      name,
      value,
      before: Reflect.get(target, name) as unknown,
    }));
    for (const { name, value } of changes) Reflect.set(target, name, value);
    return () => {
      for (const { name, value, before } of changes) {
        if (Reflect.get(target, name) === value) Reflect.set(target, name, before);
      }
    };
  }

  /** The option `https`, with the demands of this server that it leaves out. */
  withTlsDemands(https: ServerOptions): ServerOptions {
    const leftOut = TLS_DEMANDS.filter((name) => Reflect.get(https, name) === undefined);
    return { ...https, ...Object.fromEntries(this.#changed(leftOut)) };
  }

  /** Those of the server's properties that are not Node's default. */
  #changed(names: readonly string[]): [name: string, value: unknown][] {
    return names
      .map((name): [string, unknown] => [name, Reflect.get(this.#server, name)])
      .filter(([name, value]) => value !== Reflect.get(this.#untouched, name));
  }

  /** Node's own listeners are left out, since they would parse each connection a second time. */
  #listenersOf(event: string) {
    const listeners = this.#server.rawListeners(event);
    if (this.#untouched.listenerCount(event) === 0) return listeners;
    // Node makes some of them anew for each server, so only their source is the same.
    const ofNode = this.#untouched.rawListeners(event).map(String);
    return listeners.filter((listener) => !ofNode.includes(String(listener)));
  }
}
