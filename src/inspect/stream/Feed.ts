import type { ServerResponse } from "node:http";
import type { Socket } from "node:net";
import type { AppView } from "../../app/api/AppView.js";
import { observe } from "./observe.js";

/** How far a reader may fall behind, beyond its catch-up. A start of 10,000 plugins takes 5 MB. */
const BACKLOG = 8 * 1024 * 1024;
/** How long a reader may take nothing that is due to it, in milliseconds. */
const STALL = 3000;
/** How often a reader hears that the process is alive, in milliseconds. */
const HEARTBEAT = 1000;

/**
 * The stream for one reader in another process, as lines of JSON. Each line is an array of events:
 * the first is the whole catch-up, and an empty one is a heartbeat. The last line is `"end"`.
 * A reader that falls behind is dropped, and catches up on its return.
 */
export class Feed {
  readonly #output: Socket | ServerResponse;
  readonly #stopObserving: () => void;
  readonly #heartbeat = setInterval(() => this.#beat(), HEARTBEAT).unref();
  #batch: string[] = [];
  #batchLength = 0;
  #limit = Infinity;

  constructor(view: AppView, output: Socket | ServerResponse) {
    this.#output = output;
    this.#stopObserving = observe(view.app, (event) => this.#add(JSON.stringify(event)));
    this.#limit = this.#batchLength + BACKLOG;
    this.#flush();
    output.once("close", () => this.#drop());
    // A write that cannot finish keeps a process alive, even on a socket that is unref'd.
    output.setTimeout(STALL, () => output.writableLength && this.#drop());
  }

  /** Sends what is left, and tells the reader not to come back. */
  end(): void {
    this.#stop();
    this.#flush();
    this.#output.end('"end"\n');
  }

  #add(json: string): void {
    if (this.#output.writableLength + this.#batchLength > this.#limit) return this.#drop();
    if (!this.#batch.length) setImmediate(() => this.#flush());
    this.#batch.push(json);
    this.#batchLength += json.length;
  }

  #flush(): void {
    if (this.#batch.length) this.#output.write(`[${this.#batch.join()}]\n`);
    this.#batch = [];
    this.#batchLength = 0;
  }

  #beat(): void {
    if (!this.#output.writableLength) this.#output.write("[]\n");
  }

  #stop(): void {
    this.#stopObserving();
    clearInterval(this.#heartbeat);
  }

  #drop(): void {
    this.#stop();
    this.#batch = [];
    this.#output.destroy();
  }
}
