import type { Server } from "node:http";
import type { Socket } from "node:net";
import { Server as TlsServer } from "node:tls";
import { ageOf, tick } from "../../machines/clock.js";
import { Connection, type ConnectionHost } from "./Connection.js";

/** All open connections of a server, and the closing of those that are idle. */
export class Connections implements ConnectionHost {
  /** How many connections the server has accepted so far. */
  accepted = 0;
  readonly #server: Server;
  readonly #isAppLeaving: () => boolean;
  /** Under HTTPS, these also include sockets whose handshake is not over. */
  readonly #tcpSockets = new Set<Socket>();
  readonly #connections = new Map<Socket, Connection>();
  /** When a connection last became idle. It is kept only once the server is closing. */
  #idleSince: number | undefined;

  constructor(server: Server, isAppLeaving: () => boolean) {
    this.#server = server;
    this.#isAppLeaving = isAppLeaving;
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

  isLeaving(): boolean {
    return this.#idleSince !== undefined || this.#isAppLeaving();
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
    // Node also takes a connection that has never sent a byte for a busy one.
    for (const { socket } of all) if (socket.bytesRead === 0) socket.destroy();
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
