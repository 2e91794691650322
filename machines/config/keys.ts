import { AppcoreError, expected } from "../AppcoreError.js";

/** A dotted string, with quotes round any part that has dots, or an array of parts. */
export type Key = string | readonly (string | number)[];

/** A key taken apart. The empty path is the whole config. */
export type Path = readonly string[];

/** The most parts that the key of any value may have. */
export const MAX_DEPTH = 100;

/** How far past its end an array may be written. A wild index would otherwise fill the memory. */
export const MAX_GAP = 1000;

const CACHE_SIZE = 5000;
const PART = /(?:"((?:[^"\\]|\\.)*)"|'([^']*)'|([^."'][^.]*))(?:\.(?!$)|$)/sy;
const parsed = new Map<string, Path>();

/** The path of a key; no key means the whole config. Throws on a malformed or unsafe key. */
export function parseKey(key: Key | null | undefined): Path {
  if (typeof key === "string") return parsed.get(key) ?? remember(key);
  if (key === undefined || key === null) return [];
  if (!Array.isArray(key) || key.some((part) => !/^(string|number)$/.test(typeof part))) {
    throw expected("APPCORE_INVALID_KEY", "a dotted key or an array of its parts", key);
  }
  return checkPath(key.map(String));
}

/** The path of a key that was given to a write. A variable that is undefined must not mean every key. */
export function parseGivenKey(key: Key | undefined): Path {
  const path = parseKey(key);
  if (key === undefined || key === null) {
    throw expected("APPCORE_INVALID_KEY", "a key, or no argument for the whole config", key);
  }
  return path;
}

/** The dotted spelling of a path, which `parseKey` reads back. */
export function formatKey(path: Path): string {
  return path.map((part) => (/^[\w-]+$/.test(part) ? part : JSON.stringify(part))).join(".");
}

/** A key without what sets its spellings apart: `poolSize`, `POOL_SIZE` and `pool-size` are alike. */
export function squash(key: string): string {
  return key.toLowerCase().replace(/[ _-]/g, "");
}

/** One spelling for all the ways to write a key: `DB__POOL_SIZE` is `db.poolsize`. */
export function spell(path: Path): string {
  return path.map(squash).join(".");
}

/** Whether a part of a path can index an array. */
export function isIndex(part: string): boolean {
  return /^(0|[1-9]\d*)$/.test(part);
}

/** Refuses a path that is too long or that could reach a prototype. */
export function checkPath(path: Path): Path {
  if (path.length > MAX_DEPTH) throw tooDeep(path);
  if (path.includes("__proto__")) {
    const key = formatKey(path);
    throw new AppcoreError("APPCORE_UNSAFE_KEY", `The key ${key} is refused: rename __proto__.`, {
      key,
    });
  }
  return path;
}

export function tooDeep(path: Path): AppcoreError {
  const where = path.length ? ` under ${formatKey(path.slice(0, 3))}` : "";
  return new AppcoreError(
    "APPCORE_TOO_DEEP",
    `Config is nested more than ${MAX_DEPTH} levels deep${where}. Flatten it.`,
    { key: formatKey(path) },
  );
}

export function farPastTheEnd(path: Path): AppcoreError {
  return new AppcoreError(
    "APPCORE_INVALID_KEY",
    `${formatKey(path)} is far past the end of its array.`,
  );
}

function remember(key: string): Path {
  const path: string[] = [];
  PART.lastIndex = 0;
  do {
    const match = PART.exec(key);
    if (!match) throw malformed(key);
    path.push(match[3] ?? match[2] ?? unescape(match[1] ?? "", key));
  } while (PART.lastIndex < key.length && path.length <= MAX_DEPTH);
  if (parsed.size >= CACHE_SIZE) parsed.clear();
  parsed.set(key, checkPath(path));
  return path;
}

function unescape(quoted: string, key: string): string {
  try {
    return JSON.parse(`"${quoted}"`) as string;
  } catch {
    throw malformed(key);
  }
}

function malformed(key: string): AppcoreError {
  return new AppcoreError(
    "APPCORE_INVALID_KEY",
    `Invalid key ${JSON.stringify(key)}: a part is empty or badly quoted.`,
  );
}
