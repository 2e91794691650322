import type { IncomingMessage, ServerResponse } from "node:http";
import { isThenable } from "../app/base/platform.js";
import type { Handler } from "./Handler.js";

const EVENT_STREAM = /^\s*text\/event-stream/i;

/** One request and its response. Every request pays for one, so work is put off until a stop needs it. */
export class Exchange {
  readonly handler: Handler;
  readonly response: ServerResponse;
  readonly #request: IncomingMessage;
  /** Whether this response is to be the connection's last. Asked once, as its headers are written. */
  readonly #isLast: (exchange: Exchange) => boolean;
  #givenHeaders: unknown;
  #isListenerPending = false;
  #isCountedAsBusy = false;
  #isClosed = false;
  #wasEndedByStop = false;

  constructor(
    request: IncomingMessage,
    response: ServerResponse,
    handler: Handler,
    isLast: (exchange: Exchange) => boolean,
  ) {
    this.#request = request;
    this.response = response;
    this.handler = handler;
    this.#isLast = isLast;
    this.#watchHeaders();
  }

  callListener(): void {
    if (this.#isClosed) return;
    try {
      const result = this.handler.listener(this.#request, this.response);
      if (isThenable(result)) void this.#awaitListener(result);
    } catch (error) {
      this.#fail(error);
    }
  }

  /** The response has been sent, or its client has gone. */
  noteClosed(): void {
    if (this.#isClosed) return;
    this.#isClosed = true;
    // The listener may still use what its service needs. An event stream's may never return.
    if (this.#isListenerPending && !this.#isEventStream()) {
      this.#isCountedAsBusy = true;
      this.handler.busyListeners++;
    }
  }

  /** Ends an event stream. One that has not sent its headers is left until `isGraceOver`. */
  endIfLongLived(isGraceOver: boolean): void {
    const { response } = this;
    if (response.writableEnded || !(response.headersSent || isGraceOver)) return;
    if (!this.#isEventStream()) return;
    this.#wasEndedByStop = true;
    // The listener may write again before it hears of the end. Unheard, that error is a crash.
    response.on("error", () => {});
    response.end();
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
        this.#givenHeaders = headers;
        if (this.#isLast(this)) headers = withConnectionClose(headers);
      }
      return reason === undefined
        ? writeHead.call(response, status, headers)
        : writeHead.call(response, status, reason, headers);
    };
  }

  #isEventStream(): boolean {
    const type =
      findHeader(this.#givenHeaders, "content-type") ?? this.response.getHeader("content-type");
    return [type].flat().some((text) => typeof text === "string" && EVENT_STREAM.test(text));
  }

  async #awaitListener(result: PromiseLike<unknown>): Promise<void> {
    this.#isListenerPending = true;
    try {
      await result;
    } catch (error) {
      this.#fail(error);
    }
    this.#isListenerPending = false;
    if (this.#isCountedAsBusy) this.handler.busyListeners--;
  }

  #fail(error: unknown): void {
    const { response } = this;
    // A client that hangs up in mid-request, or a stream that we ended, is no fault of the listener.
    if (this.#wasEndedByStop || (error && error === this.#request.errored)) return;
    this.handler.onError(error);
    if (response.writableEnded) return;
    // Cutting the connection is the only way left to say that the body is incomplete.
    if (response.headersSent) return void response.destroy();
    for (const name of response.getHeaderNames()) response.removeHeader(name);
    const body = "Internal Server Error";
    response.writeHead(500, body, { "Content-Type": "text/plain", "Content-Length": body.length });
    response.end(body);
  }
}

// `writeHead` takes its headers as an object, a flat array of names and values, or an array of pairs.

type Header = [name: unknown, value: unknown];

/** The value of a header in the last argument of `writeHead`. `name` is in lower case. */
function findHeader(headers: unknown, name: string): unknown {
  return listHeaders(headers).find((header) => isNamed(header, name))?.[1];
}

/** The same headers as a flat array, with `Connection: close` in place of any other `Connection`. */
function withConnectionClose(headers: unknown): unknown[] {
  const others = listHeaders(headers).filter((header) => !isNamed(header, "connection"));
  return [...others.flat(), "Connection", "close"];
}

function listHeaders(headers: unknown): Header[] {
  if (!Array.isArray(headers)) return Object.entries(headers ?? {});
  if (Array.isArray(headers[0])) return headers as Header[];
  return headers.flatMap((name, index): Header[] =>
    index % 2 ? [] : [[name, headers[index + 1]]],
  );
}

function isNamed([given]: Header, name: string): boolean {
  return String(given).toLowerCase() === name;
}
