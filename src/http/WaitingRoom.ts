import type { IncomingMessage, ServerResponse } from "node:http";
import { Handler } from "./Handler.js";

const MAX_WAIT_MS = 30_000;
/** Past this many, the oldest request is refused. Its client is the likeliest to have left. */
const MAX_WAITING = 1000;

/** A request that has arrived, as a function that gives it to a handler. */
type Arrival = (handler: Handler) => void;

/** Where requests go while a port is open, but the app is not running yet or no instance serves it. */
export class WaitingRoom {
  /** The handler for the requests that can wait no longer. */
  readonly unavailable: Handler;
  /** Each request with the canceller of its timer, oldest first. */
  readonly #waiting = new Map<Arrival, () => void>();
  #isRefusing = false;

  constructor({ scope }: Handler) {
    this.unavailable = new Handler(scope, answerUnavailable, {});
  }

  hold(arrival: Arrival): void {
    if (this.#isRefusing) return arrival(this.unavailable);
    const [oldest] = this.#waiting.keys();
    if (this.#waiting.size >= MAX_WAITING) this.#pass(oldest!, this.unavailable);
    const giveUp = (): void => this.#pass(arrival, this.unavailable);
    this.#waiting.set(arrival, this.unavailable.app.background.timer(giveUp, MAX_WAIT_MS));
  }

  passAll(handler: Handler): void {
    for (const arrival of this.#waiting.keys()) this.#pass(arrival, handler);
  }

  /** Answers the waiting requests with 503, and every later one too. */
  refuse(): void {
    this.#isRefusing = true;
    this.passAll(this.unavailable);
  }

  #pass(arrival: Arrival, handler: Handler): void {
    this.#waiting.get(arrival)?.();
    this.#waiting.delete(arrival);
    arrival(handler);
  }
}

function answerUnavailable(_: IncomingMessage, response: ServerResponse): void {
  response.writeHead(503, { "Content-Type": "text/plain" }).end("Service Unavailable");
}
