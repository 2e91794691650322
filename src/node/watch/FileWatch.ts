import fs from "node:fs";
import { resolve } from "node:path";
import { watch, type FSWatcher } from "chokidar";
import { own } from "../../../machines/config/Table.js";
import { LONGEST_TIMER } from "../../../machines/timeouts.js";
import type { Background } from "../../app/base/Background.js";
import { fingerprint, watchPoints } from "./fingerprint.js";

/** How long events are gathered before the files are looked at. A folder may hold a busy log. */
const GATHER = 25;

/** The codes with which the system says that it has no more watches to give. */
const WATCH_LIMITS: readonly unknown[] = ["ENOSPC", "EMFILE"];

/**
 * Tells when any of a set of paths has changed. Events are taken only as a cue to compare
 * fingerprints, so renames, link swaps and folders that come and go all look alike.
 */
export class FileWatch {
  readonly #seen = new Map<string, string>();
  readonly #background: Background;
  readonly #onChange: () => void;
  readonly #onError: (error: unknown) => void;
  #tracked = new Set<string>();
  #watcher: FSWatcher | undefined;
  #fileWatchers: fs.FSWatcher[] = [];
  #cancelCheck: (() => void) | undefined;
  /** chokidar's handles cannot be unreferenced later, so this timer keeps the process alive. */
  #cancelKeepAlive: (() => void) | undefined;
  #closed = false;

  constructor(background: Background, onChange: () => void, onError: (error: unknown) => void) {
    this.#background = background;
    this.#onChange = onChange;
    this.#onError = onError;
  }

  /** Notes a path as it is now. Call it before reading, so that no change can slip between. */
  readonly track = (path: string): void => {
    if (!this.#tracked.has(path)) this.#seen.set(path, fingerprint(path));
    this.#tracked.add(path);
  };

  /** Watches what was tracked. A failed load did not reach every path, so it keeps the old ones. */
  async renew(keepOld: boolean): Promise<void> {
    for (const path of this.#seen.keys())
      if (!keepOld && !this.#tracked.has(path)) this.#seen.delete(path);
    this.#tracked = new Set();
    // Watchers of one path share a handle, which may be dead by now. Close the old watcher first.
    await this.#closeWatchers();
    if (this.#closed || !this.#seen.size) return;

    const points = new Set([...this.#seen.keys()].flatMap(watchPoints));
    const watcher = watch([...points], {
      depth: 0,
      persistent: false,
      ignoreInitial: true,
      ignorePermissionErrors: true,
      ignored: (path) => !points.has(resolve(path)),
    });
    this.#watcher = watcher
      .on("raw", this.#checkSoon)
      .on("all", this.#checkSoon)
      .on("error", this.#onError);
    for (const point of points) this.#watchIfFile(point);
    this.#cancelKeepAlive ??= this.#background.timer(() => {}, LONGEST_TIMER);
    // Not awaited, since fake timers hold "ready" back. A change until then shows in the fingerprints.
    watcher.once("ready", this.#checkSoon);
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.#cancelCheck?.();
    this.#cancelKeepAlive?.();
    await this.#closeWatchers();
  }

  /**
   * chokidar watches a file's folder, which hears nothing of a write that comes by another path:
   * from outside the container that the file is mounted in, or through a hard link.
   */
  #watchIfFile(path: string): void {
    try {
      if (!fs.statSync(path).isFile()) return;
      const watcher = fs.watch(path, { persistent: false }, this.#checkSoon);
      this.#fileWatchers.push(watcher.on("error", this.#checkSoon));
    } catch (error) {
      // A file that is gone or cannot be read is for the load to report.
      if (WATCH_LIMITS.includes(own(error, "code"))) this.#onError(error);
    }
  }

  async #closeWatchers(): Promise<void> {
    for (const watcher of this.#fileWatchers.splice(0)) watcher.close();
    const closing = this.#watcher?.close();
    // Closing removes the listeners, and an error of work still under way would then be thrown.
    this.#watcher?.on("error", () => {});
    await closing;
  }

  readonly #checkSoon = (): void => {
    if (this.#closed) return;
    this.#cancelCheck ??= this.#background.timer(() => {
      this.#cancelCheck = undefined;
      let changed = false;
      for (const [path, before] of this.#seen) {
        this.#seen.set(path, fingerprint(path));
        changed ||= this.#seen.get(path) !== before;
      }
      if (changed) this.#onChange();
    }, GATHER);
  };
}
