import type { IncomingMessage, ServerResponse } from "node:http";
import type { Socket } from "node:net";
import { Exchange, type ExchangeHost } from "./Exchange.js";
import type { Handler } from "./Handler.js";
import { Upgrade } from "./Upgrade.js";

/** The server that a connection belongs to. */
export interface ConnectionHost {
  /** Whether clients should be told not to reuse their connections. */
  isLeaving(): boolean;
  /** A connection has become free for a request, which may already be on its way. */
  noteIdle(): void;
}

/** One client's connection, and what is under way on it. It can outlive many instances of a service. */
export class Connection implements ExchangeHost {
  readonly socket: Socket;
  readonly #host: ConnectionHost;
  /** Oldest first. There are several only when the client pipelines. */
  readonly #exchanges: Exchange[] = [];
  #upgrade: Upgrade | undefined;
  #hasSaidClose = false;

  constructor(socket: Socket, host: ConnectionHost) {
    this.socket = socket;
    this.#host = host;
    // A response that still waits behind another gets no close event of its own.
    socket.on("close", () => this.#exchanges.splice(0).forEach((queued) => queued.noteClosed()));
  }

  /** Whether a response has been ended, but the client has not taken all of it yet. */
  get isFlushing(): boolean {
    return this.#exchanges[0]?.response.writableEnded ?? false;
  }

  workOf(handler: Handler): (Exchange | Upgrade)[] {
    const work = this.#upgrade ? [...this.#exchanges, this.#upgrade] : this.#exchanges;
    return work.filter((each) => each.handler === handler);
  }

  acceptRequest(request: IncomingMessage, response: ServerResponse, handler: Handler): void {
    // No answer could follow `Connection: close`, so the request must have no effect (RFC 9112, 9.6).
    if (this.#hasSaidClose) return;
    const exchange = new Exchange(request, response, handler, this);
    this.#exchanges.push(exchange);
    // Let Node first parse any requests that came with this one, so that only the last says close.
    if (this.#host.isLeaving()) setImmediate(() => exchange.callListener());
    else exchange.callListener();
  }

  acceptUpgrade(request: IncomingMessage, head: Buffer, handler: Handler): void {
    this.#upgrade = new Upgrade(request, this.socket, handler);
    void this.#upgrade.callListener(request, head);
  }

  closesAfter(exchange: Exchange): boolean {
    const closes = this.#host.isLeaving() && exchange === this.#exchanges.at(-1);
    if (closes) this.#hasSaidClose = true;
    return closes;
  }

  remove(exchange: Exchange): void {
    const index = this.#exchanges.indexOf(exchange);
    if (index === 0) this.#exchanges.shift();
    else if (index > 0) this.#exchanges.splice(index, 1);
    if (!this.#hasSaidClose && !this.socket.destroyed) this.#host.noteIdle();
  }
}
