import fs from "node:fs";
import type { Background } from "../../app/base/Background.js";
import { fingerprint, watchPoints } from "./fingerprint.js";

/** How long events are gathered before the files are looked at. A folder may hold a busy log. */
const GATHER = 25;

/**
 * How often the files are looked at with no event. None comes if the system has no watchers left, if
 * a folder far above is renamed, or if another machine writes to a network share.
 */
const POLL = 2000;

/**
 * Tells when any of a set of paths has changed. Events are taken only as a cue to compare
 * fingerprints, so renames, link swaps and folders that come and go all look alike.
 */
export class FileWatch {
  readonly #seen = new Map<string, string>();
  readonly #background: Background;
  readonly #onChange: () => void;
  #tracked = new Set<string>();
  #watchers: fs.FSWatcher[] = [];
  #cancelCheck: (() => void) | undefined;
  /** The poll's timer is what keeps the process alive. */
  #cancelPoll: (() => void) | undefined;
  #closed = false;

  constructor(background: Background, onChange: () => void) {
    this.#background = background;
    this.#onChange = onChange;
  }

  /** Notes a path as it is now. Call it before reading, so that no change can slip between. */
  readonly track = (path: string): void => {
    if (!this.#tracked.has(path)) this.#seen.set(path, fingerprint(path));
    this.#tracked.add(path);
  };

  /** Watches what was tracked. A failed load did not reach every path, so it keeps the old ones. */
  renew(keepOld: boolean): void {
    for (const path of this.#seen.keys())
      if (!keepOld && !this.#tracked.has(path)) this.#seen.delete(path);
    this.#tracked = new Set();
    this.#stopWatching();
    if (this.#closed || !this.#seen.size) return;
    for (const point of new Set([...this.#seen.keys()].flatMap(watchPoints))) this.#watch(point);
    // A file may have changed between its reading and now.
    this.#checkSoon();
  }

  close(): void {
    this.#closed = true;
    this.#stopWatching();
  }

  #watch(path: string): void {
    try {
      const watcher = fs.watch(path, { persistent: false }, this.#checkSoon);
      this.#watchers.push(watcher.on("error", this.#checkSoon));
    } catch {
      // The poll covers whatever cannot be watched.
    }
  }

  #stopWatching(): void {
    for (const watcher of this.#watchers.splice(0)) watcher.close();
    this.#cancelPoll?.();
    this.#cancelCheck?.();
    this.#cancelCheck = undefined;
  }

  readonly #checkSoon = (): void => {
    this.#cancelCheck ??= this.#background.timer(() => {
      this.#cancelCheck = undefined;
      this.#check();
    }, GATHER);
  };

  readonly #check = (): void => {
    this.#cancelPoll?.();
    this.#cancelPoll = this.#background.timer(this.#check, POLL);
    let changed = false;
    for (const [path, before] of this.#seen) {
      this.#seen.set(path, fingerprint(path));
      changed ||= this.#seen.get(path) !== before;
    }
    if (changed) this.#onChange();
  };
}
