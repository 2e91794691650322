import { isClient, isThenable } from "../app/base/platform.js";
import type { Steps } from "../config/steps.js";

/** Where `persist` keeps its text, such as `localStorage`. Either method may return a promise. */
export interface PersistStorage {
  getItem(name: string): string | null | undefined | PromiseLike<string | null | undefined>;
  setItem(name: string, text: string): unknown;
}

/** The latest work on each async storage, of all the apps in this process. */
const queues = new WeakMap<PersistStorage, Promise<unknown>>();

/** One item of a storage, which other tabs may use too. */
export class SharedItem {
  readonly name: string;
  readonly #given: PersistStorage | undefined;
  #channel: BroadcastChannel | undefined;
  #isAsync = false;

  constructor(name: string, storage: PersistStorage | undefined) {
    this.name = name;
    this.#given = storage;
  }

  /** Even the reading of `localStorage` throws where the user has forbidden it. */
  get #storage(): PersistStorage {
    return this.#given ?? localStorage;
  }

  *read(name = this.name): Steps<string | undefined> {
    const answer = this.#storage.getItem(name);
    this.#isAsync ||= isThenable(answer);
    const text = (yield answer) ?? undefined;
    if (text !== undefined && typeof text !== "string") throw new Error("getItem gave no text.");
    return text;
  }

  /** Saves a text, and tells the other tabs. */
  *save(text: string): Steps {
    yield this.#storage.setItem(this.name, text);
    // oxlint-disable-next-line unicorn/require-post-message-target-origin -- a channel has no target
    this.#channel?.postMessage(null);
  }

  /** Copies a text to the first name that is free, or that has it already. Returns that name. */
  *setAside(text: string): Steps<string> {
    for (let count = 1; ; count++) {
      const name = `${this.name}.unusable${count > 1 ? count : ""}`;
      const held = yield* this.read(name);
      if (held === undefined) yield this.#storage.setItem(name, text);
      if (held === undefined || held === text) return name;
    }
  }

  /** Keeps other apps and tabs from saving between a read and a write of an async storage. */
  exclusively(work: () => Promise<void> | void): Promise<unknown> | void {
    if (!this.#isAsync) return work();
    const locks = isClient ? globalThis.navigator?.locks : undefined;
    const locked = (): unknown => (locks ? locks.request(`appcore:${this.name}`, work) : work());
    const done = Promise.resolve(queues.get(this.#storage)).then(locked, locked);
    queues.set(this.#storage, done);
    return done;
  }

  /** Calls `listener` when another tab may have changed the item. Returns the remover. */
  listen(listener: (wasCleared: boolean) => void): () => void {
    const onStorage = ({ key, newValue }: StorageEvent): void => {
      if (key === this.name || key === null) listener(newValue === null);
    };
    globalThis.addEventListener?.("storage", onStorage);
    // Only `localStorage` has an event of its own.
    if (this.#given && globalThis.BroadcastChannel) {
      this.#channel = new BroadcastChannel(`appcore:${this.name}`);
      this.#channel.addEventListener("message", () => listener(false));
      (this.#channel as { unref?(): void }).unref?.();
    }
    return () => {
      globalThis.removeEventListener?.("storage", onStorage);
      this.#channel?.close();
      this.#channel = undefined;
    };
  }
}
