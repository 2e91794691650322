import type { EventEmitter } from "node:events";
import { Server } from "node:http";
import { Server as HttpsServer, type ServerOptions } from "node:https";
import { Server as TcpServer } from "node:net";
import { isDeepStrictEqual } from "node:util";
import { AppcoreError } from "../../machines/AppcoreError.js";
import { isThenable } from "../app/base/platform.js";
import { CONTEXT_OPTIONS } from "./httpsOptions.js";

type Key = string | symbol;

/**
 * A framework's own server, which never listens. `serve` uses its listeners and its settings. It gets
 * no sockets, because Node cannot move a connection from one server to the next at a refresh.
 */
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

  /**
   * Gives `target` each setting that Node reads while it serves, and calls back as listeners come and
   * go. `added` is an event that is about to get one. Returns a function that undoes both.
   */
  attach(target: Server, onListeners: (added?: string) => void): () => void {
    const settings = this.#settings("live");
    const before = new Map(settings.map(([name]) => [name, Reflect.get(target, name) as unknown]));
    const onRemoved = (): void => onListeners();
    Object.assign(target, Object.fromEntries(settings));
    this.#server.on("newListener", onListeners).on("removeListener", onRemoved);
    return () => {
      this.#server.off("removeListener", onRemoved).off("newListener", onListeners);
      for (const [name, value] of settings)
        if (Reflect.get(target, name) === value) Reflect.set(target, name, before.get(name));
    };
  }

  /** The option `https`, with the TLS settings of this server that it leaves out. */
  withTlsSettings(https: ServerOptions): ServerOptions {
    const leftOut = this.#settings("tls").filter(
      ([name]) => Reflect.get(https, name) === undefined,
    );
    return { ...https, ...Object.fromEntries(leftOut) };
  }

  /** Throws for an option that Node keeps private, so that it cannot be copied, and that `https` lacks. */
  refuseLostOption(https: ServerOptions | undefined, caller: string): void {
    const state = new TcpServer();
    const lost = Reflect.ownKeys(this.#untouched).find(
      (key) =>
        !isPublic(key) &&
        !(key in state) &&
        this.#differs(this.#server, key) &&
        !(https && this.#differs(new HttpsServer(https), key)),
    );
    if (!lost) return;
    const name = String(lost).replace(/^Symbol\((k(?=[A-Z]))?|^_|(Option)?\)$/g, "");
    const advice = https ? "Give it in the option https too, or leave it out." : "Leave it out.";
    const message = `${caller} was given a server whose option ${name} it cannot read. ${advice}`;
    throw new AppcoreError("APPCORE_INVALID_ARGUMENT", message);
  }

  /** The public properties that are not Node's defaults. A method that a library has added is no setting. */
  #settings(kind: "live" | "tls"): [name: string, value: unknown][] {
    const plain = new Server();
    const isTls = (name: string): boolean =>
      CONTEXT_OPTIONS.has(name) || (Object.hasOwn(this.#untouched, name) && !(name in plain));
    return Object.entries(this.#server).filter(
      ([name, value]) =>
        isPublic(name) &&
        (typeof value !== "function" || Object.hasOwn(this.#untouched, name)) &&
        isTls(name) === (kind === "tls") &&
        this.#differs(this.#server, name),
    );
  }

  #differs(server: object, key: Key): boolean {
    return !isDeepStrictEqual(Reflect.get(server, key), Reflect.get(this.#untouched, key));
  }

  /** Node's own listeners are left out, since they would parse each connection a second time. */
  #listenersOf(event: string) {
    const listeners = this.#server.rawListeners(event);
    if (this.#untouched.listenerCount(event) === 0) return listeners;
    // Node shares most of them between servers. Any that it makes anew was the first to be added.
    const ofNode = this.#untouched.rawListeners(event);
    const others = listeners.filter((listener) => !ofNode.includes(listener));
    return others.slice(ofNode.filter((listener) => !listeners.includes(listener)).length);
  }
}

function isPublic(key: Key): boolean {
  return typeof key === "string" && !key.startsWith("_");
}
