import { nextTask } from "./nextTask.js";

interface Handle {
  unref?: () => unknown;
}

/** Whether a timer keeps a Node process alive. By default it does, until `detach` is called. */
export type KeepAlive = "untilDetached" | "always" | "never";

/** The timers and servers of ours that keep a Node process alive, until `run` says they must not. */
export class Background {
  readonly #handles = new Set<Handle>();
  #detached = false;

  /** For an XState actor, so that its delays are timers of ours. */
  readonly clock = {
    setTimeout: (fire: () => void, delay: number) => this.timer(fire, delay),
    clearTimeout: (cancel: () => void) => cancel(),
  };

  /** Looks after a server or socket. Returns a function to call when it has closed. */
  add(handle: Handle): () => void {
    if (this.#detached) handle.unref?.();
    else this.#handles.add(handle);
    return () => void this.#handles.delete(handle);
  }

  /** Starts a timer and returns its canceller. A delay of 0 is the next task, which always runs. */
  timer(fire: () => void, delay: number, keepAlive: KeepAlive = "untilDetached"): () => void {
    if (delay <= 0) return nextTask(fire);
    const timer = setTimeout(() => {
      forget?.();
      fire();
    }, delay);
    if (keepAlive === "never") (timer as Handle).unref?.();
    const forget = keepAlive === "untilDetached" ? this.add(timer) : undefined;
    return () => {
      forget?.();
      clearTimeout(timer);
    };
  }

  detach(): void {
    this.#detached = true;
    for (const handle of this.#handles) handle.unref?.();
    this.#handles.clear();
  }
}
