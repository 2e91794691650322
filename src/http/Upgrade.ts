import type { IncomingMessage } from "node:http";
import type { Socket } from "node:net";
import type { Handler } from "./Handler.js";

/** A WebSocket close frame with the code 1001, "going away" (RFC 6455, 5.5.1 and 7.4.1). */
const GOING_AWAY = Buffer.from([0x88, 0x02, 0x03, 0xe9]);

const refusal = (status: string): string =>
  `HTTP/1.1 ${status}\r\nConnection: close\r\nContent-Length: 0\r\n\r\n`;

/** A connection that has asked to leave HTTP for another protocol. */
export class Upgrade {
  readonly handler: Handler;
  readonly #socket: Socket;
  readonly #isWebSocket: boolean;
  readonly #bytesWrittenBefore: number;

  constructor(request: IncomingMessage, socket: Socket, handler: Handler) {
    this.handler = handler;
    this.#socket = socket;
    this.#isWebSocket = request.headers.upgrade?.toLowerCase() === "websocket";
    this.#bytesWrittenBefore = socket.bytesWritten;
    // Node has removed its own listener, so a client's reset would crash the process.
    socket.on("error", () => {});
  }

  get #isAnswered(): boolean {
    return this.#socket.bytesWritten > this.#bytesWrittenBefore;
  }

  async callListener(request: IncomingMessage, head: Buffer): Promise<void> {
    const socket = this.#socket;
    try {
      await this.handler.upgrade?.(request, socket, head);
    } catch (error) {
      this.handler.onError(error);
      if (this.#isAnswered) socket.destroy();
      else socket.end(refusal("500 Internal Server Error"), () => socket.destroy());
    }
  }

  /** Ends our side. The listener has until `isGraceOver` to answer, and the client to end its side. */
  endIfLongLived(isGraceOver: boolean): void {
    const socket = this.#socket;
    if (socket.writableEnded) {
      if (isGraceOver && socket.writableFinished) socket.destroy();
    } else if (this.#isAnswered) {
      // A library writes whole frames. A pipe from another server may be in the middle of one.
      const isPiped = socket.listenerCount("unpipe") > 0;
      socket.end(this.#isWebSocket && !isPiped ? GOING_AWAY : "");
    } else if (isGraceOver) {
      socket.end(refusal("503 Service Unavailable"));
    }
  }
}
