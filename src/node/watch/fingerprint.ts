import { lstatSync, readlinkSync, statSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { tomlFilesIn } from "../sources/toml/Includes.js";

const MAX_LINKS = 40;

/** A text that changes whenever reading a path could give something new. */
export function fingerprint(path: string): string {
  let content: unknown[];
  try {
    const stats = statSync(path, { bigint: true });
    const { ino, size, mtimeNs, ctimeNs } = stats;
    content = stats.isDirectory() ? [ino, ...tomlFilesIn(path)] : [ino, size, mtimeNs, ctimeNs];
  } catch {
    content = ["unreadable"];
  }
  return [...content, ...watchPoints(path)].join("\0");
}

/**
 * The real paths at which a change to `path` would show: the path itself, its folder, and the
 * folder of each link on the way. Where the path does not exist, the nearest folder that does.
 */
export function watchPoints(path: string): string[] {
  const points: string[] = [];
  let links = 0;

  function follow(path: string): string | undefined {
    if (dirname(path) === path) return path;
    const folder = follow(dirname(path));
    if (folder === undefined) return undefined;
    const entry = join(folder, basename(path));
    try {
      if (!lstatSync(entry).isSymbolicLink()) return entry;
      points.push(folder);
      return ++links > MAX_LINKS ? undefined : follow(resolve(folder, readlinkSync(entry)));
    } catch {
      points.push(folder);
      return undefined;
    }
  }

  const real = follow(path);
  return real === undefined ? points : [...points, dirname(real), real];
}
