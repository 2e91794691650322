import fs from "node:fs";
import { dirname } from "node:path";
import type { Background } from "../../app/base/Background.js";
import { matchPattern, tomlFilesIn, type Matches } from "../files/listFiles.js";
import { realPathOf } from "../files/readText.js";

/** How long events are gathered before the files are looked at. A folder may hold a busy log. */
const GATHER = 25;

/**
 * How often the files are looked at with no event. None comes if the system has no watchers left, if
 * a folder or a link far above is swapped, or if another machine writes to a network share.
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

  /** Watches what was tracked. `keepOld` is for a load that failed, and so did not reach every path. */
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

/** A text that changes whenever reading a path could give something new. */
function fingerprint(path: string): string {
  return [...contentOf(path), ...watchPoints(path)].join("\0");
}

/** The real paths at which a change to a path, or to what it matches as a pattern, would show. */
function watchPoints(path: string): string[] {
  const nearest = (point: string): string =>
    fs.existsSync(point) || dirname(point) === point ? point : nearest(dirname(point));
  return [path, ...matchesOf(path).searched].flatMap((one) => {
    const real = realPathOf(one);
    // A link is replaced in its own folder, and a file that is mounted by itself shows in none.
    return [realPathOf(dirname(one)), dirname(real), real].map(nearest);
  });
}

function contentOf(path: string): unknown[] {
  try {
    const stats = fs.statSync(path, { bigint: true });
    const { ino, size, mtimeNs, ctimeNs } = stats;
    if (stats.isDirectory()) return [ino, ...tomlFilesIn(path)];
    // A pipe or a device is read only once, so writing to it changes nothing.
    return stats.isFile() ? [ino, size, mtimeNs, ctimeNs] : [ino];
  } catch {
    return ["unreadable", ...matchesOf(path).paths];
  }
}

/** A pattern that cannot be followed is for the load to report. */
function matchesOf(path: string): Matches {
  try {
    return matchPattern(path);
  } catch {
    return { paths: [], searched: [] };
  }
}
