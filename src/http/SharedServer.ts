import { createServer, type IncomingMessage, type Server, type ServerResponse } from "node:http";
import { createServer as createHttpsServer, Server as HttpsServer } from "node:https";
import { Server as TcpServer } from "node:net";
import { resolve } from "node:path";
import type { Duplex } from "node:stream";
import { setImmediate as nextTurn } from "node:timers/promises";
import { type Address, listen, locate } from "./Address.js";
import { Connections } from "./Connections.js";
import type { Handler } from "./Handler.js";
import { withLatestCallbacks } from "./httpsOptions.js";
import { refuseUpgrade, Upgrade } from "./Upgrade.js";
import { WaitingRoom } from "./WaitingRoom.js";

/** How many connections Node lets the system queue for a server, by default. */
const BACKLOG = 511;

/** Longer than the 60 s for which balancers keep an idle connection, so that they close it first. */
const KEEP_ALIVE_MS = 72_000;

/** The events that bring a request and its response in place of `request`. */
const EXPECT_EVENTS = ["checkContinue", "checkExpectation"];

/** The events that bring a connection which leaves HTTP. */
const UPGRADE_EVENTS = ["upgrade", "connect"];

/** The events that a framework's server gets as they are. `listening` and `close` are not its own. */
const OTHER_EVENTS = [
  "clientError",
  "connection",
  "drop",
  "dropRequest",
  "timeout",
  "keylog",
  "newSession",
  "OCSPRequest",
  "resumeSession",
  "secureConnection",
  "tlsClientError",
];

/** A listening server that a service's instances hand on to each other. One handler gets its requests. */
export class SharedServer {
  readonly server: Server;
  readonly connections: Connections;
  readonly address: Address;
  /** Known once `listening` has resolved. */
  location = { port: 0, url: "" };
  readonly listening: Promise<void>;
  /** While the server is vacant this is the last one, which gets no more requests. */
  handler: Handler;
  /** True from `vacate` until the next handler comes. */
  isVacant = false;
  /** Resolves when the app has started. Missing under the option `early`. */
  readonly #started: Promise<void> | undefined;
  #waitingRoom: WaitingRoom | undefined;
  #stoppedListening: Promise<void> | undefined;
  /** For each event, our listener that passes it on to the handler. */
  readonly #forwarders = new Map<string, Parameters<Server["off"]>[1]>();
  #detachGiven: (() => void) | undefined;

  /** `onClose` is called when the program closes the server. */
  constructor(handler: Handler, onClose: () => void) {
    this.address = handler.address;
    this.handler = handler;
    const server = (this.server = handler.https
      ? createHttpsServer(withLatestCallbacks(() => this.handler.https ?? {}))
      : createServer());
    server.keepAliveTimeout = handler.https?.keepAliveTimeout ?? KEEP_ALIVE_MS;
    // The `close` event would wait for every connection.
    const close = server.close.bind(server);
    server.close = (callback) => {
      if (server.listening) onClose();
      return close(callback);
    };
    this.connections = new Connections(server, handler.app);
    this.#addForwarders();
    this.#attachGiven();
    this.listening = this.#listen();
    if (handler.options.early) return;
    const room = (this.#waitingRoom = new WaitingRoom(handler));
    // Not only at our cleanup, since one that runs before it may wait for these requests.
    handler.scope.signal.addEventListener("abort", () => room.refuse());
    this.#started = handler.app.whenStarted();
    void this.#emptyWaitingRoom();
  }

  /** Port 0 matches the port that it gave, and so does that port's own number. */
  isAt(other: Address): boolean {
    const own = this.address;
    if ("fd" in other) return "fd" in own && own.fd === other.fd;
    if ("path" in other) return "path" in own && resolve(own.path) === resolve(other.path);
    const isSamePort =
      "port" in own && [own.port, this.location.port || own.port].includes(other.port);
    return isSamePort && own.host === other.host;
  }

  /** Sends new requests to another handler, and gives new connections its certificate. */
  handOver(handler: Handler): void {
    const { server } = this;
    this.handler = handler;
    if (handler.https && server instanceof HttpsServer) server.setSecureContext(handler.https);
    this.#attachGiven();
    this.isVacant = false;
    // A turn later, because the code that follows `serve` may still set up what the listener uses.
    if (this.#waitingRoom) void nextTurn().then(() => this.#emptyWaitingRoom());
  }

  /** Keeps the port open with no handler. Returns the room in which requests then wait. */
  vacate(): WaitingRoom {
    this.isVacant = true;
    return (this.#waitingRoom ??= new WaitingRoom(this.handler));
  }

  /** Closes the listening socket, and leaves the connections open. Requests that wait get 503. */
  stopListening(): Promise<void> {
    this.#waitingRoom?.refuse();
    return (this.#stoppedListening ??= this.#closeListeningSocket());
  }

  /** The last step of a stop. It ends Node's timer for slow requests, which would keep all in memory. */
  dispose(): void {
    this.#detachGiven?.();
    this.server.close();
  }

  async #listen(): Promise<void> {
    const { https, caller } = this.handler;
    await listen(this.server, this.address, caller);
    this.location = locate(this.server, this.address, https ? "https" : "http");
  }

  async #closeListeningSocket(): Promise<void> {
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

  async #emptyWaitingRoom(): Promise<void> {
    await this.#started;
    if (this.isVacant) return;
    this.#waitingRoom?.passAll(this.handler);
    this.#waitingRoom = undefined;
  }

  #addForwarders(): void {
    const forwarders = this.#forwarders;
    for (const event of EXPECT_EVENTS) forwarders.set(event, this.#onRequest.bind(this, event));
    for (const event of UPGRADE_EVENTS) forwarders.set(event, this.#onUpgrade.bind(this, event));
    for (const event of OTHER_EVENTS)
      forwarders.set(event, (...args) => void this.handler.given?.call(event, args));
    // Added only once, since a library such as socket.io may take it off and wrap it in its own.
    this.server.on("request", this.#onRequest.bind(this, "request"));
    // Sockets that the program upgrades through a listener of its own must be ended too.
    this.server.on("newListener", (event: string, listener) => {
      if (UPGRADE_EVENTS.includes(event) && listener !== forwarders.get(event))
        this.#forward(event);
    });
  }

  #attachGiven(): void {
    this.#detachGiven?.();
    this.#detachGiven = this.handler.given?.attach(this.server, (added) => this.#forward(added));
    this.#forward();
  }

  /**
   * Listens for just the events that someone hears, or is about to hear, as `added` is. Node acts on
   * whether an event has a listener: with none for `upgrade`, such a request is an ordinary one.
   */
  #forward(added?: string): void {
    for (const [event, forwarder] of this.#forwarders) {
      const isWanted =
        event === added || this.handler.hears(event) || this.#isUpgradedByProgram(event);
      if (!isWanted) this.server.off(event, forwarder);
      else if (!this.server.listeners(event).includes(forwarder)) {
        // An upgrade must be followed from before the first byte of its answer.
        this.server[UPGRADE_EVENTS.includes(event) ? "prependListener" : "on"](event, forwarder);
      }
    }
  }

  #isUpgradedByProgram(event: string): boolean {
    const forwarder = this.#forwarders.get(event);
    const listeners = UPGRADE_EVENTS.includes(event) ? this.server.listeners(event) : [];
    return listeners.some((each) => each !== forwarder);
  }

  #onRequest(event: string, request: IncomingMessage, response: ServerResponse): void {
    const accept = (handler: Handler): void =>
      this.connections.of(request.socket)?.acceptRequest(event, request, response, handler);
    if (this.#waitingRoom) this.#waitingRoom.hold(accept);
    else accept(this.handler);
  }

  #onUpgrade(event: string, request: IncomingMessage, stream: Duplex, head: Buffer): void {
    // Node has removed its own listener, so a client's reset would crash the process.
    stream.on("error", () => {});
    const accept = (handler: Handler): void => {
      const connection = this.connections.of(request.socket);
      if (!connection) return;
      connection.upgrade = new Upgrade(request, stream, handler);
      void connection.upgrade.callListeners(event, request, head);
    };
    const room = this.#waitingRoom;
    // The program's own listener gets the event now, so there is nothing to hold back.
    if (!room || this.#isUpgradedByProgram(event))
      return accept(room && this.isVacant ? room.unavailable : this.handler);
    room.hold((handler) => {
      if (handler.hears(event)) accept(handler);
      else refuseUpgrade(stream, "503 Service Unavailable");
    });
  }
}
