interface Handle {
  unref?: () => unknown;
}

/** The timers and servers of ours that keep a Node process alive, until `run` says they must not. */
export class Background {
  readonly #handles = new Set<Handle>();
  #detached = false;

  /** For an XState actor, so that its delays are timers of ours. */
  readonly clock = {
    setTimeout: (fire: () => void, delay: number) => this.timer(fire, delay),
    clearTimeout: (cancel: () => void) => cancel(),
  };

  /** Returns a function to call when the handle has closed. */
  add(handle: Handle): () => void {
    if (this.#detached) handle.unref?.();
    else this.#handles.add(handle);
    return () => void this.#handles.delete(handle);
  }

  /** Starts a timer and returns its canceller. One of 0 ms is a step of work, so it always runs. */
  timer(fire: () => void, delay: number): () => void {
    const timer = setTimeout(() => {
      forget?.();
      fire();
    }, delay);
    const forget = delay > 0 ? this.add(timer) : undefined;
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
