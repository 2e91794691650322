import { once } from "node:events";
import { createServer, type IncomingMessage, type Server } from "node:http";
import { createServer as createHttpsServer, Server as HttpsServer } from "node:https";
import { type AddressInfo, Server as TcpServer } from "node:net";
import { setImmediate as nextTurn } from "node:timers/promises";
import { Connections } from "./Connections.js";
import type { Handler } from "./Handler.js";
import { withLatestCallbacks } from "./httpsOptions.js";

/** How many connections Node lets the system queue for a server, by default. */
const BACKLOG = 511;

/** A listening server that a service's instances hand on to each other. One handler gets its requests. */
export class SharedServer {
  readonly server: Server;
  readonly connections: Connections;
  readonly host: string;
  readonly askedPort: number;
  /** The real port, once `listening` has resolved. */
  port: number;
  readonly listening: Promise<void>;
  /** The handler of a refresh's new instance, while it waits for its takeover. */
  successor: Handler | undefined;
  #handler: Handler;

  constructor(host: string, port: number, handler: Handler) {
    this.host = host;
    this.askedPort = this.port = port;
    this.#handler = handler;
    this.server = handler.https
      ? createHttpsServer(withLatestCallbacks(() => this.#handler.https ?? {}))
      : createServer();
    this.connections = new Connections(this.server, () => this.#handler.isAppLeaving());
    this.server.on("request", (request, response) => {
      this.connections.of(request.socket)?.acceptRequest(request, response, this.#handler);
    });
    // Sockets that the program upgrades through a listener of its own must be ended too.
    this.server.on("newListener", (event, listener) => {
      if (event === "upgrade" && listener !== this.#onUpgrade) this.#listenForUpgrades(true);
    });
    this.#listenForUpgrades(handler.upgrade !== undefined);
    this.listening = this.#listen();
  }

  get handler(): Handler {
    return this.#handler;
  }

  /** Sends new requests to another handler, and gives new connections its certificate. */
  handOver(handler: Handler): void {
    const { server } = this;
    this.#handler = handler;
    this.successor = undefined;
    if (handler.https && server instanceof HttpsServer) server.setSecureContext(handler.https);
    const hasOthers = server.listeners("upgrade").some((listener) => listener !== this.#onUpgrade);
    this.#listenForUpgrades(hasOthers || handler.upgrade !== undefined);
  }

  /** Closes the listening socket, and leaves the connections open. */
  async stopListening(): Promise<void> {
    await this.listening.catch(() => {});
    // Closing resets the connections in the system's queue, whose clients have sent their requests.
    // Node may accept only one of those in each turn of the event loop.
    await nextTurn();
    for (let turn = 0, before; turn <= BACKLOG && before !== this.connections.accepted; turn++) {
      before = this.connections.accepted;
      await nextTurn();
    }
    this.connections.beginClosing();
    // The `close` of node:http would also destroy idle connections, which races with their clients.
    TcpServer.prototype.close.call(this.server);
  }

  async #listen(): Promise<void> {
    await once(this.server.listen(this.askedPort, this.host), "listening");
    this.port = (this.server.address() as AddressInfo).port;
  }

  /** With no listener for the event, Node treats a request to upgrade as an ordinary request. */
  #listenForUpgrades(isWanted: boolean): void {
    this.server.off("upgrade", this.#onUpgrade);
    if (isWanted) this.server.prependListener("upgrade", this.#onUpgrade);
  }

  readonly #onUpgrade = (request: IncomingMessage, _: unknown, head: Buffer): void => {
    this.connections.of(request.socket)?.acceptUpgrade(request, head, this.#handler);
  };
}
