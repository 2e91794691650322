import type { IncomingMessage, Server, ServerResponse } from "node:http";
import type { Socket } from "node:net";
import { Server as TlsServer } from "node:tls";
import { ageOf, tick } from "../../machines/clock.js";
import type { AppView } from "../app/api/AppView.js";
import { Exchange } from "./Exchange.js";
import type { Handler } from "./Handler.js";
import type { Upgrade } from "./Upgrade.js";

/** All open connections of a server, and the closing of those that are idle. */
export class Connections {
  /** How many connections the server has accepted so far. */
  accepted = 0;
  readonly #server: Server;
  readonly #app: AppView;
  /** Under HTTPS, these also include sockets whose handshake is not over. */
  readonly #tcpSockets = new Set<Socket>();
  readonly #connections = new Map<Socket, Connection>();
  /** When a connection last became idle. It is kept only once the server is closing. */
  #idleSince: number | undefined;

  constructor(server: Server, app: AppView) {
    this.#server = server;
    this.#app = app;
    server.on("connection", (socket) => {
      this.accepted++;
      this.#tcpSockets.add(socket);
      socket.on("close", () => this.#tcpSockets.delete(socket));
    });
    server.on(server instanceof TlsServer ? "secureConnection" : "connection", (socket: Socket) => {
      this.#connections.set(socket, new Connection(socket, this));
      socket.on("close", () => this.#connections.delete(socket));
      this.noteIdle();
    });
  }

  get isEmpty(): boolean {
    return this.#tcpSockets.size === 0 && this.#connections.size === 0;
  }

  get all(): Connection[] {
    return [...this.#connections.values()];
  }

  of(socket: Socket): Connection | undefined {
    return this.#connections.get(socket);
  }

  /** Whether clients should not reuse their connections. */
  isLeaving(): boolean {
    return this.#idleSince !== undefined || this.#app.isDraining || this.#app.state === "stopping";
  }

  noteIdle(): void {
    if (this.#idleSince !== undefined) this.#idleSince = tick();
  }

  /** From now on, each response says `Connection: close`. */
  beginClosing(): void {
    this.#idleSince = tick();
  }

  /** Closes connections on which no request has begun, once all have had `grace` ms to begin one. */
  closeIdle(grace: number): void {
    if (this.#idleSince === undefined || ageOf(this.#idleSince) < grace) return;
    const { all } = this;
    // Only Node's parser can tell an idle connection from one with half of a request's headers.
    // But it takes an ended response for a sent one, and would cut a slow download short.
    if (!all.some(({ isFlushing }) => isFlushing)) this.#server.closeIdleConnections();
    for (const { socket, onlyLooksBusy } of all) if (onlyLooksBusy) socket.destroy();
    // What is left now has stalled in its TLS handshake.
    if (all.length === 0) this.destroyAll();
  }

  /** Returns how many connections there were. */
  destroyAll(): number {
    const open = [...this.#tcpSockets].filter(({ destroyed }) => !destroyed);
    for (const socket of [...this.#connections.keys(), ...open]) socket.destroy();
    return open.length;
  }
}

/** One client's connection, and what is under way on it. It can outlive many instances of a service. */
class Connection {
  readonly socket: Socket;
  /** Set once the connection has asked to leave HTTP. */
  upgrade: Upgrade | undefined;
  readonly #connections: Connections;
  /** Oldest first. There are several only when the client pipelines. */
  readonly #exchanges: Exchange[] = [];
  /** The latest exchange, if it was answered before all of its request had arrived. */
  #answeredEarly: Exchange | undefined;
  #hasSaidClose = false;

  constructor(socket: Socket, connections: Connections) {
    this.socket = socket;
    this.#connections = connections;
    // A response that still waits behind another gets no close event of its own.
    socket.on("close", () => this.#exchanges.splice(0).forEach((queued) => queued.noteClosed()));
  }

  /** Whether a response has been ended, but the client has not taken all of it yet. */
  get isFlushing(): boolean {
    return this.#exchanges[0]?.response.writableEnded ?? false;
  }

  /** Node takes it for busy, but it has never sent a byte, or sends a body that no one waits for. */
  get onlyLooksBusy(): boolean {
    const early = this.#answeredEarly;
    if (early && !early.request.complete) return !early.isListenerPending;
    return this.socket.bytesRead === 0;
  }

  get work(): (Exchange | Upgrade)[] {
    return this.upgrade ? [...this.#exchanges, this.upgrade] : this.#exchanges;
  }

  acceptRequest(
    event: string,
    request: IncomingMessage,
    response: ServerResponse,
    handler: Handler,
  ): void {
    // No answer could follow `Connection: close`, so the request must have no effect (RFC 9112, 9.6).
    if (this.#hasSaidClose) return;
    const exchange = new Exchange(request, response, handler, this.#isLast);
    const previous = this.#exchanges.at(-1);
    if (previous) previous.isFollowed = true;
    this.#exchanges.push(exchange);
    response.on("close", () => this.#remove(exchange));
    // Let Node first parse any requests that came with this one, so that only the last says close.
    if (this.#connections.isLeaving()) setImmediate(() => exchange.callListener(event));
    else exchange.callListener(event);
  }

  readonly #isLast = (exchange: Exchange): boolean => {
    // A subscription is ended by closing its connection, which its client must not plan to reuse.
    if (!exchange.isSubscription && !this.#connections.isLeaving()) return false;
    if (exchange.isFollowed) return false;
    this.#hasSaidClose = true;
    if (!exchange.request.complete) this.#closeAfterBody(exchange.request);
    return true;
  };

  /**
   * Node calls `destroySoon` after a connection's last response. If the client is still sending, that
   * resets the connection, which cuts the request's body and can wipe out the answer (RFC 9112, 9.6).
   */
  #closeAfterBody(request: IncomingMessage): void {
    const { socket } = this;
    const close = socket.destroySoon.bind(socket);
    socket.destroySoon = () => (request.complete ? close() : void request.once("end", close));
  }

  #remove(exchange: Exchange): void {
    exchange.noteClosed();
    const index = this.#exchanges.indexOf(exchange);
    if (index === 0) this.#exchanges.shift();
    else if (index > 0) this.#exchanges.splice(index, 1);
    this.#answeredEarly = exchange.request.complete ? undefined : exchange;
    if (this.socket.writable) this.#connections.noteIdle();
  }
}
