import type { IncomingMessage, ServerResponse } from "node:http";
import type { Socket } from "node:net";
import { ageOf, tick } from "../../machines/clock.js";
import { isThenable } from "../app/base/platform.js";
import type { BusyListener, Handler } from "./Handler.js";

const EVENT_STREAM = /^\s*text\/event-stream/i;
const LAST_CHUNK = "0\r\n\r\n";

const RETURNED_RESPONSE =
  "returned a Response, so it is a fetch handler and not a Node listener. Wrap it in an adapter, " +
  "such as getRequestListener(hono.fetch) from @hono/node-server.";

/** One request and its response. Every request pays for one, so work is put off until a stop needs it. */
export class Exchange {
  readonly handler: Handler;
  readonly request: IncomingMessage;
  readonly response: ServerResponse;
  isListenerPending = false;
  /** Whether the client has pipelined another request behind this one. */
  isFollowed = false;
  /** The URL as it arrived, since routers rewrite `request.url`. */
  readonly #url: string | undefined;
  /** Whether this response is to be the connection's last. Asked once, as its headers are written. */
  readonly #isLast: (exchange: Exchange) => boolean;
  #isEventStream = false;
  #isClosed = false;
  #busyListener: BusyListener | undefined;
  #seenByStopAt: number | undefined;
  #endedByStopAt: number | undefined;

  constructor(
    request: IncomingMessage,
    response: ServerResponse,
    handler: Handler,
    isLast: (exchange: Exchange) => boolean,
  ) {
    this.request = request;
    this.response = response;
    this.handler = handler;
    this.#url = request.url;
    this.#isLast = isLast;
    this.#watchHeaders();
  }

  /** An event stream that answers a GET has no end of its own, and its client knows to reconnect. */
  get isSubscription(): boolean {
    return this.#isEventStream && this.request.method === "GET";
  }

  get socket(): Socket {
    return this.request.socket;
  }

  describe(): string {
    return describeRequest(this.request.method, this.#url);
  }

  callListener(event: string): void {
    if (this.#isClosed) return;
    try {
      const result = this.handler.onRequest(event, this.request, this.response);
      if (isThenable(result)) void this.#awaitListener(result);
      else this.#checkResult(result);
    } catch (error) {
      this.#fail(error);
    }
  }

  /** The response has been sent, or its client has gone. */
  noteClosed(): void {
    if (this.#isClosed) return;
    this.#isClosed = true;
    if (!this.isListenerPending) return;
    this.#noteUnsentType();
    const wasEndedByStop = this.#endedByStopAt !== undefined;
    if (this.isSubscription && !wasEndedByStop) return;
    const ownEnding = this.response.writableEnded ? "answered" : "clientLeft";
    this.#busyListener = {
      request: this.describe(),
      ending: wasEndedByStop ? "endedByStop" : ownEnding,
      isEventStream: this.#isEventStream,
      since: tick(),
    };
    this.handler.noteBusy(this.#busyListener);
  }

  /** Takes the next step toward ending an event stream. Other responses end by themselves. */
  windDown({ grace, isNearlyOver }: { grace: number; isNearlyOver: boolean }): void {
    const { request, response } = this;
    if (this.#endedByStopAt !== undefined) {
      const mayCut = request.socket.writableFinished || isNearlyOver;
      if (mayCut && ageOf(this.#endedByStopAt) >= grace) request.socket.destroy();
      return;
    }
    this.#seenByStopAt ??= tick();
    this.#noteUnsentType();
    // A response without a socket still waits behind another.
    if (!this.#isEventStream || response.writableEnded || !response.socket) return;
    const hasBegun = response.headersSent || ageOf(this.#seenByStopAt) >= grace;
    if (this.isSubscription ? hasBegun : isNearlyOver) this.#endStream();
  }

  /**
   * The client sees a complete response. The listener sees a client that has left, because the
   * connection closes under a response that was never ended. Frameworks tell a producer only of that.
   */
  #endStream(): void {
    const { request, response } = this;
    this.#endedByStopAt = tick();
    response.flushHeaders();
    // Only its encoder can finish a compressed body, and a pipelined request needs the connection.
    if (response.hasHeader("content-encoding") || this.isFollowed) {
      // The listener may write again before it hears of the end. Unheard, that error is a crash.
      response.on("error", () => {}).end();
    } else {
      request.socket.end(response.chunkedEncoding ? LAST_CHUNK : "");
    }
  }

  /**
   * Node calls `writeHead` for every response, and `getHeader` does not show what was passed to it.
   * The wrapper is on this one response, since Express replaces a response's prototype.
   */
  #watchHeaders(): void {
    const { response } = this;
    // oxlint-disable-next-line typescript/unbound-method -- it is called on the response
    const writeHead = response.writeHead as (...args: unknown[]) => ServerResponse;
    response.writeHead = (status: number, second?: unknown, third?: unknown) => {
      const reason = typeof second === "string" ? second : undefined;
      let headers = reason === undefined ? (third ?? second) : third;
      if (!response.headersSent) {
        this.#isEventStream = isEventStream(
          findType(headers) ?? response.getHeader("content-type"),
        );
        if (this.#isLast(this)) headers = withConnectionClose(headers);
      }
      return reason === undefined
        ? writeHead.call(response, status, headers)
        : writeHead.call(response, status, reason, headers);
    };
  }

  #noteUnsentType(): void {
    const { response } = this;
    if (!response.headersSent)
      this.#isEventStream = isEventStream(response.getHeader("content-type"));
  }

  async #awaitListener(result: PromiseLike<unknown>): Promise<void> {
    this.isListenerPending = true;
    try {
      this.#checkResult(await result);
    } catch (error) {
      this.#fail(error);
    }
    this.isListenerPending = false;
    if (this.#busyListener) this.handler.busyListeners.delete(this.#busyListener);
  }

  #checkResult(result: unknown): void {
    if (!result || this.response.headersSent || !isUnreadResponse(result)) return;
    this.handler.warn(RETURNED_RESPONSE);
    this.#answerWithError();
  }

  #fail(error: unknown): void {
    // A client that hangs up in mid-request, or a stream that we ended, is no fault of the listener.
    if (this.#endedByStopAt !== undefined || (error && error === this.request.errored)) return;
    this.handler.warnOfFailure(error);
    this.#answerWithError();
  }

  #answerWithError(): void {
    const { response } = this;
    if (response.writableEnded) return;
    // Cutting the connection is the only way left to say that the body is incomplete.
    if (response.headersSent) return void response.destroy();
    for (const name of response.getHeaderNames()) response.removeHeader(name);
    const body = "Internal Server Error";
    response.writeHead(500, body, { "Content-Type": "text/plain", "Content-Length": body.length });
    response.end(body);
  }
}

/** The method and the path. The query is left out, since it often holds a token. */
export function describeRequest(method: string | undefined, url = ""): string {
  return `${method} ${url.split(/[?#]/, 1)[0]}`;
}

/** Adapters replace the global `Response`, so `instanceof` would miss some. */
function isUnreadResponse(value: unknown): boolean {
  const { arrayBuffer, bodyUsed, body } = value as Partial<Response>;
  return typeof arrayBuffer === "function" && bodyUsed === false && !body?.locked;
}

function isEventStream(type: unknown): boolean {
  return typeof type === "string"
    ? EVENT_STREAM.test(type)
    : Array.isArray(type) && type.some(isEventStream);
}

// `writeHead` takes its headers as an object, a flat array of names and values, or an array of pairs.

type Header = [name: unknown, value: unknown];

/** The content type in the last argument of `writeHead`. */
function findType(headers: unknown): unknown {
  if (Array.isArray(headers)) {
    return listHeaders(headers).find(([name]) => isNamed(name, "content-type"))?.[1];
  }
  const table = headers as Record<string, unknown> | undefined;
  for (const name in table) if (isNamed(name, "content-type")) return table[name];
  return undefined;
}

/** The same headers as a flat array, with `Connection: close` in place of any other `Connection`. */
function withConnectionClose(headers: unknown): unknown[] {
  const others = listHeaders(headers).filter(([name]) => !isNamed(name, "connection"));
  return [...others.flat(), "Connection", "close"];
}

function listHeaders(headers: unknown): Header[] {
  if (!Array.isArray(headers)) return Object.entries(headers ?? {});
  if (Array.isArray(headers[0])) return headers as Header[];
  return headers.flatMap((name, index): Header[] =>
    index % 2 ? [] : [[name, headers[index + 1]]],
  );
}

function isNamed(given: unknown, name: string): boolean {
  return typeof given === "string" && given.length === name.length && given.toLowerCase() === name;
}
