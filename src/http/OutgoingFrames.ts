import type { Duplex } from "node:stream";

/** A WebSocket close frame with the code 1001, "going away" (RFC 6455, 5.5.1 and 7.4.1). */
const GOING_AWAY = Buffer.from([0x88, 0x02, 0x03, 0xe9]);
const CLOSE_OPCODE = 0x8;
const END_OF_HEAD = "\r\n\r\n";

/**
 * Follows what a WebSocket library writes to a socket: the answer to the handshake, and then frames.
 * That shows where a close frame may go, and whether the library has already sent its own.
 */
export class OutgoingFrames {
  /** Whether the two sides agreed on compression, for which a library queues its messages. */
  isCompressed = false;
  /** `closing` follows the library's close frame, and `closedByUs` ours. */
  state: "handshake" | "open" | "closing" | "closedByUs" | "refused" = "handshake";
  #head = "";
  /** The bytes so far of the next frame's header. */
  #frameHeader: number[] = [];
  #payloadLeft = 0;
  readonly #write: (...args: unknown[]) => boolean;

  constructor(socket: Duplex) {
    this.#write = socket.write.bind(socket) as (...args: unknown[]) => boolean;
    socket.write = (chunk: string | Uint8Array, ...rest: unknown[]) => {
      if (this.state === "closedByUs") return dropWrite(rest.at(-1));
      const mayWriteMore = this.#write(chunk, ...rest);
      this.#follow(chunk, typeof rest[0] === "string" ? (rest[0] as BufferEncoding) : undefined);
      return mayWriteMore;
    };
  }

  get isBetweenFrames(): boolean {
    return this.#payloadLeft === 0 && this.#frameHeader.length === 0;
  }

  /** Nothing may follow a close frame, so later writes are dropped. */
  sendGoingAway(): void {
    this.#write(GOING_AWAY);
    this.state = "closedByUs";
  }

  #follow(chunk: string | Uint8Array, encoding: BufferEncoding | undefined): void {
    // A library often writes a payload by itself, and then only its length matters.
    const length = Buffer.byteLength(chunk, encoding);
    if (length <= this.#payloadLeft) return void (this.#payloadLeft -= length);
    const bytes = typeof chunk === "string" ? Buffer.from(chunk, encoding) : chunk;
    let at = this.state === "handshake" ? this.#followHandshake(bytes) : 0;
    while (this.state === "open" && at < bytes.length) {
      const skipped = Math.min(this.#payloadLeft, bytes.length - at);
      this.#payloadLeft -= skipped;
      at += skipped;
      if (at < bytes.length) this.#followFrameHeader(bytes[at++]!);
    }
  }

  /** Returns how many of the bytes belong to the handshake. */
  #followHandshake(bytes: Uint8Array): number {
    const text = this.#head + Buffer.from(bytes).toString("latin1");
    const end = text.indexOf(END_OF_HEAD);
    this.#head = end < 0 ? text : "";
    if (end < 0) return bytes.length;
    this.state = /^HTTP\/1\.\d 101/.test(text) ? "open" : "refused";
    this.isCompressed = /^sec-websocket-extensions:.*deflate/im.test(text.slice(0, end));
    return bytes.length - (text.length - end - END_OF_HEAD.length);
  }

  /** A server's frame begins with an opcode and a length, which may go on for 2 or 8 bytes (RFC 6455, 5.2). */
  #followFrameHeader(byte: number): void {
    const header = this.#frameHeader;
    if (header.push(byte) < 2) return;
    const shortLength = header[1]! & 0x7f;
    const extraBytes = shortLength < 126 ? 0 : shortLength === 126 ? 2 : 8;
    if (header.length < 2 + extraBytes) return;
    if ((header[0]! & 0x0f) === CLOSE_OPCODE) this.state = "closing";
    this.#payloadLeft = extraBytes
      ? header.slice(2).reduce((length, next) => length * 256 + next)
      : shortLength;
    this.#frameHeader = [];
  }
}

/** An error would make the library destroy the socket, and lose what is still on its way. */
function dropWrite(callback: unknown): boolean {
  if (typeof callback === "function") process.nextTick(callback);
  return true;
}
