import type { IncomingMessage } from "node:http";
import type { Socket } from "node:net";
import type { Duplex } from "node:stream";
import { ageOf, tick } from "../../machines/clock.js";
import { describeRequest } from "./Exchange.js";
import type { Handler } from "./Handler.js";
import { OutgoingFrames } from "./OutgoingFrames.js";

/** Answers a request to upgrade with an error, and closes its connection. */
export function refuseUpgrade(stream: Duplex, status: string): void {
  const answer = `HTTP/1.1 ${status}\r\nConnection: close\r\nContent-Length: 0\r\n\r\n`;
  stream.end(answer, () => stream.destroy());
}

/** A connection that has asked to leave HTTP for another protocol. */
export class Upgrade {
  readonly handler: Handler;
  readonly socket: Socket;
  /** What the listener gets. From Node 26 on, that is a stream of its own if the request has a body. */
  readonly #stream: Duplex;
  readonly #request: string;
  readonly #frames: OutgoingFrames | undefined;
  readonly #bytesWrittenBefore: number;
  /** When a stop began to wait for the listener's answer, or for the client to end its side. */
  #waitingSince: number | undefined;

  constructor(request: IncomingMessage, stream: Duplex, handler: Handler) {
    const { method, url, headers } = request;
    this.socket = request.socket;
    this.handler = handler;
    this.#stream = stream;
    this.#request = describeRequest(method, url);
    const isWebSocket = headers.upgrade?.toLowerCase() === "websocket";
    this.#frames = isWebSocket ? new OutgoingFrames(stream) : undefined;
    this.#bytesWrittenBefore = this.socket.bytesWritten;
  }

  /** A number that grows for as long as a library works off its queue of messages to compress. */
  get compressedBytes(): number {
    return this.#frames?.isCompressed ? this.socket.bytesWritten : 0;
  }

  get #isAnswered(): boolean {
    return this.socket.bytesWritten > this.#bytesWrittenBefore;
  }

  describe(): string {
    return this.#request;
  }

  async callListeners(event: string, request: IncomingMessage, head: Buffer): Promise<void> {
    const stream = this.#stream;
    const { given, options } = this.handler;
    const own = event === "upgrade" ? options.upgrade : undefined;
    try {
      await Promise.all([
        own?.(request, stream, head),
        given?.call(event, [request, stream, head]),
      ]);
    } catch (error) {
      this.handler.warnOfFailure(error);
      if (this.#isAnswered) stream.destroy();
      else refuseUpgrade(stream, "500 Internal Server Error");
    }
  }

  /** Takes the next step toward closing. `isCompressing` says that messages may still be queued. */
  windDown({ grace, isCompressing }: { grace: number; isCompressing: boolean }): void {
    const stream = this.#stream;
    const frames = this.#frames;
    if (stream.writableEnded || frames?.state === "closing" || frames?.state === "closedByUs") {
      // The client's time begins when all has been sent.
      if (stream.writableLength > 0) this.#waitingSince = undefined;
      else if (this.#hasWaited(grace)) stream.destroy();
    } else if (!this.#isAnswered) {
      if (this.#hasWaited(grace)) refuseUpgrade(stream, "503 Service Unavailable");
    } else if (!(frames?.isCompressed && isCompressing)) {
      this.#close(grace);
    }
  }

  #close(grace: number): void {
    const stream = this.#stream;
    // A piped socket is proxied to another server, so we must not write frames of our own into it.
    const isPiped = stream.listenerCount("unpipe") > 0;
    if (this.#frames?.state !== "open" || isPiped) stream.end();
    else if (this.#frames.isBetweenFrames) this.#frames.sendGoingAway();
    else if (this.#hasWaited(grace)) stream.end();
    else return;
    this.#waitingSince = undefined;
  }

  #hasWaited(grace: number): boolean {
    return ageOf((this.#waitingSince ??= tick())) >= grace;
  }
}
