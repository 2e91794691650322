import type { ServerResponse } from "node:http";
import type { AppView } from "../../src/app/api/AppView.js";
import { observe } from "../../src/inspect/stream/observe.js";

/** How far a reader may fall behind, beyond its catch-up. A start of 10,000 plugins takes 5 MB. */
const BACKLOG = 8 * 1024 * 1024;
/** How long a reader may take nothing that is due to it, in milliseconds. */
const STALL = 3000;

/**
 * The stream for one reader, as server-sent events. Each message is an array of events, and the
 * first is the whole catch-up. A reader that falls behind is dropped, and catches up on its return.
 */
export class Feed {
  readonly #response: ServerResponse;
  readonly #stopObserving: () => void;
  #batch: string[] = [];
  #batchLength = 0;
  #limit = Infinity;

  constructor(view: AppView, response: ServerResponse) {
    this.#response = response;
    this.#stopObserving = observe(view.app, (event) => this.#add(JSON.stringify(event)));
    this.#limit = this.#batchLength + BACKLOG;
    this.#flush();
    response.once("close", () => this.#drop());
    // A write that cannot finish keeps a process alive, even on a socket that is unref'd.
    response.setTimeout(STALL, () => response.writableLength && this.#drop());
  }

  /** Sends what is left, and tells the reader not to come back. */
  end(): void {
    this.#stopObserving();
    this.#flush();
    this.#response.end("event: end\ndata:\n\n");
  }

  #add(json: string): void {
    if (this.#response.writableLength + this.#batchLength > this.#limit) return this.#drop();
    if (!this.#batch.length) setImmediate(() => this.#flush());
    this.#batch.push(json);
    this.#batchLength += json.length;
  }

  #flush(): void {
    if (this.#batch.length) this.#response.write(`data: [${this.#batch.join()}]\n\n`);
    this.#batch = [];
    this.#batchLength = 0;
  }

  #drop(): void {
    this.#stopObserving();
    this.#batch = [];
    this.#response.destroy();
  }
}
