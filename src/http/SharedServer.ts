import { createServer, type IncomingMessage, type Server, type ServerResponse } from "node:http";
import { createServer as createHttpsServer, Server as HttpsServer } from "node:https";
import { Server as TcpServer } from "node:net";
import { resolve } from "node:path";
import type { Duplex } from "node:stream";
import { setImmediate as nextTurn } from "node:timers/promises";
import { type Address, listen, locate } from "./Address.js";
import { Connections } from "./Connections.js";
import {
  type Handler,
  REQUEST_EVENTS,
  type RequestEvent,
  UPGRADE_EVENTS,
  type UpgradeEvent,
} from "./Handler.js";
import { withLatestCallbacks } from "./httpsOptions.js";
import { refuseUpgrade } from "./Upgrade.js";
import { WaitingRoom } from "./WaitingRoom.js";

/** How many connections Node lets the system queue for a server, by default. */
const BACKLOG = 511;

/** Longer than the 60 s for which balancers keep an idle connection, so that they close it first. */
const KEEP_ALIVE_MS = 72_000;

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

type Forwarder = Parameters<Server["off"]>[1];

/** A listening server that a service's instances hand on to each other. One handler gets its requests. */
export class SharedServer {
  readonly server: Server;
  readonly connections: Connections;
  readonly address: Address;
  /** Known once `listening` has resolved. */
  location = { port: 0, url: "" };
  readonly listening: Promise<void>;
  /** While the server is vacant this is the last one, which gets no more requests. */
  #handler: Handler;
  #waitingRoom: WaitingRoom | undefined;
  #isVacant = false;
  /** Whether requests wait for the app to run. */
  #isHolding = false;
  #stoppedListening: Promise<void> | undefined;
  /** For each event, our listener that passes it on to the handler. */
  readonly #forwarders = new Map<string, Forwarder>();
  #undoSettings: (() => void) | undefined;
  #stopWatching: (() => void) | undefined;

  constructor(address: Address, handler: Handler) {
    this.address = address;
    this.#handler = handler;
    this.server = handler.https
      ? createHttpsServer(withLatestCallbacks(() => this.#handler.https ?? {}))
      : createServer();
    this.server.keepAliveTimeout = handler.https?.keepAliveTimeout ?? KEEP_ALIVE_MS;
    this.connections = new Connections(this.server, () => this.#handler.isAppLeaving);
    for (const event of REQUEST_EVENTS.filter((each) => each !== "request"))
      this.#forwarders.set(event, this.#onRequest.bind(this, event));
    for (const event of UPGRADE_EVENTS)
      this.#forwarders.set(event, this.#onUpgrade.bind(this, event));
    for (const event of OTHER_EVENTS) {
      this.#forwarders.set(event, (...args) => void this.#handler.given?.call(event, args));
    }
    // Added only once, since a library such as socket.io may take it off and wrap it in its own.
    this.server.on("request", this.#onRequest.bind(this, "request"));
    // Sockets that the program upgrades through a listener of its own must be ended too.
    this.server.on("newListener", (event: string, listener) => {
      if (isUpgradeEvent(event) && listener !== this.#forwarders.get(event)) this.#forward(event);
    });
    this.#adoptGivenServer();
    this.listening = this.#listen();
  }

  get handler(): Handler {
    return this.#handler;
  }

  /** Where requests wait while the server is vacant: from `vacate` until the next handler comes. */
  get vacancy(): WaitingRoom | undefined {
    return this.#isVacant ? this.#waitingRoom : undefined;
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
    this.#handler = handler;
    if (handler.https && server instanceof HttpsServer) server.setSecureContext(handler.https);
    this.#adoptGivenServer();
    this.#isVacant = false;
    // A turn later, because the code that follows `serve` may still set up what the listener uses.
    if (this.#waitingRoom) void nextTurn().then(() => this.#emptyWaitingRoom());
  }

  /** Lets requests wait until the app has started. They get 503 if the service stops first. */
  holdRequests(started: Promise<void>, stop: AbortSignal): void {
    const room = (this.#waitingRoom = new WaitingRoom(this.#handler));
    const refuse = (): void => room.refuse();
    this.#isHolding = true;
    stop.addEventListener("abort", refuse);
    void started.then(() => {
      this.#isHolding = false;
      stop.removeEventListener("abort", refuse);
      this.#emptyWaitingRoom();
    });
  }

  /** Keeps the port open with no handler. */
  vacate(): WaitingRoom {
    this.#isVacant = true;
    return (this.#waitingRoom ??= new WaitingRoom(this.#handler));
  }

  /** Closes the listening socket, and leaves the connections open. */
  stopListening(): Promise<void> {
    return (this.#stoppedListening ??= this.#closeListeningSocket());
  }

  /** Calls back when someone closes the server. Its `close` event would wait for every connection. */
  onClose(listener: () => void): void {
    const { server } = this;
    const close = server.close.bind(server);
    server.close = (callback) => {
      if (server.listening) listener();
      return close(callback);
    };
  }

  /** The last step of a stop. It ends Node's timer for slow requests, which would keep all in memory. */
  dispose(): void {
    this.#stopWatching?.();
    this.server.close();
  }

  async #listen(): Promise<void> {
    const { https, caller } = this.#handler;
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

  #emptyWaitingRoom(): void {
    if (this.#isVacant || this.#isHolding) return;
    this.#waitingRoom?.passAll(this.#handler);
    this.#waitingRoom = undefined;
  }

  #adoptGivenServer(): void {
    const { given } = this.#handler;
    this.#undoSettings?.();
    this.#stopWatching?.();
    this.#undoSettings = given?.applySettings(this.server);
    this.#stopWatching = given?.watchListeners((added) => this.#forward(added));
    this.#forward();
  }

  /**
   * Listens for just the events that someone hears, or is about to hear, as `added` is. Node acts on
   * whether an event has a listener: with none for `upgrade`, such a request is an ordinary one.
   */
  #forward(added?: string): void {
    for (const [event, forwarder] of this.#forwarders) {
      const isWanted =
        event === added || this.#handler.hears(event) || this.#isUpgradedByProgram(event);
      if (!isWanted) this.server.off(event, forwarder);
      else if (!this.server.listeners(event).includes(forwarder)) {
        // An upgrade must be followed from before the first byte of its answer.
        this.server[isUpgradeEvent(event) ? "prependListener" : "on"](event, forwarder);
      }
    }
  }

  #isUpgradedByProgram(event: string): boolean {
    const forwarder = this.#forwarders.get(event);
    return isUpgradeEvent(event) && this.server.listeners(event).some((each) => each !== forwarder);
  }

  #onRequest(event: RequestEvent, request: IncomingMessage, response: ServerResponse): void {
    const accept = (handler: Handler): void =>
      this.connections.of(request.socket)?.acceptRequest(event, request, response, handler);
    if (this.#waitingRoom) this.#waitingRoom.hold(accept);
    else accept(this.#handler);
  }

  #onUpgrade(event: UpgradeEvent, request: IncomingMessage, stream: Duplex, head: Buffer): void {
    // Node has removed its own listener, so a client's reset would crash the process.
    stream.on("error", () => {});
    const accept = (handler: Handler): void =>
      this.connections.of(request.socket)?.acceptUpgrade(event, request, stream, head, handler);
    // The program's own listener gets the event now, so there is nothing to hold back.
    if (!this.#waitingRoom || this.#isUpgradedByProgram(event)) {
      return accept(this.vacancy?.unavailable ?? this.#handler);
    }
    this.#waitingRoom.hold((handler) => {
      if (handler.hears(event)) accept(handler);
      else refuseUpgrade(stream, "503 Service Unavailable");
    });
  }
}

function isUpgradeEvent(event: string): boolean {
  return UPGRADE_EVENTS.some((each) => each === event);
}
