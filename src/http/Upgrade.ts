import type { IncomingMessage } from "node:http";
import type { Socket } from "node:net";
import type { Duplex } from "node:stream";
import { ageOf, tick } from "../../machines/clock.js";
import { describeRequest } from "./Exchange.js";
import type { Handler, UpgradeEvent } from "./Handler.js";
import { OutgoingFrames } from "./OutgoingFrames.js";
import type { StopBudget } from "./StopBudget.js";

/** Answers a request to upgrade with an error, and closes its connection. */
export function refuseUpgrade(socket: Duplex, status: string): void {
  const answer = `HTTP/1.1 ${status}\r\nConnection: close\r\nContent-Length: 0\r\n\r\n`;
  socket.end(answer, () => socket.destroy());
}

/** A connection that has asked to leave HTTP for another protocol. */
export class Upgrade {
  readonly handler: Handler;
  readonly #connection: Socket;
  /** What the listener gets. From Node 26 on, that is a stream of its own if the request has a body. */
  readonly #socket: Duplex;
  readonly #request: string;
  readonly #frames: OutgoingFrames | undefined;
  readonly #bytesWrittenBefore: number;
  /** When a stop began to wait for the listener's answer, or for the client to end its side. */
  #waitingSince: number | undefined;

  constructor(request: IncomingMessage, socket: Duplex, handler: Handler) {
    const { method, url, headers } = request;
    this.#connection = request.socket;
    this.handler = handler;
    this.#socket = socket;
    this.#request = describeRequest(method, url);
    const isWebSocket = headers.upgrade?.toLowerCase() === "websocket";
    this.#frames = isWebSocket ? new OutgoingFrames(socket) : undefined;
    this.#bytesWrittenBefore = this.#connection.bytesWritten;
  }

  /** A number that grows for as long as a library works off its queue of messages to compress. */
  get compressedBytes(): number {
    return this.#frames?.isCompressed ? this.#connection.bytesWritten : 0;
  }

  get #isAnswered(): boolean {
    return this.#connection.bytesWritten > this.#bytesWrittenBefore;
  }

  describe(): string {
    return this.#request;
  }

  async callListener(event: UpgradeEvent, request: IncomingMessage, head: Buffer): Promise<void> {
    const socket = this.#socket;
    try {
      await this.handler.onUpgrade(event, request, socket, head);
    } catch (error) {
      this.handler.warnOfFailure(error);
      if (this.#isAnswered) socket.destroy();
      else refuseUpgrade(socket, "500 Internal Server Error");
    }
  }

  /** Takes the next step toward closing. `isCompressing` says that messages may still be queued. */
  windDown(budget: StopBudget, isCompressing: boolean): void {
    const socket = this.#socket;
    const frames = this.#frames;
    if (socket.writableEnded || frames?.hasCloseFrame) {
      // The client's time begins when all has been sent.
      if (socket.writableLength > 0) this.#waitingSince = undefined;
      else if (this.#hasWaited(budget)) socket.destroy();
    } else if (!this.#isAnswered) {
      if (this.#hasWaited(budget)) refuseUpgrade(socket, "503 Service Unavailable");
    } else if (!(frames?.isCompressed && isCompressing)) {
      this.#close(budget);
    }
  }

  #close(budget: StopBudget): void {
    const socket = this.#socket;
    // A piped socket is proxied to another server, so we must not write frames of our own into it.
    const isPiped = socket.listenerCount("unpipe") > 0;
    if (!this.#frames?.isOpen || isPiped) socket.end();
    else if (this.#frames.isBetweenFrames) this.#frames.sendGoingAway();
    else if (this.#hasWaited(budget)) socket.end();
    else return;
    this.#waitingSince = undefined;
  }

  #hasWaited({ grace }: StopBudget): boolean {
    return ageOf((this.#waitingSince ??= tick())) >= grace;
  }
}
