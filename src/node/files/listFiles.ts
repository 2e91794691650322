import { existsSync, lstatSync, readdirSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { errorAt } from "./errorAt.js";
import { statIfAny } from "./readText.js";

const WILDCARD = /[*?]|\[.+]/;
const MAX_FOLDERS = 1000;

export interface Matches {
  /** From A to Z. A folder's own files come before those of the folders in it. */
  paths: string[];
  /** The folders in which a new entry could be a new match. */
  searched: string[];
}

/** A folder's visible `*.toml` files, from A to Z. */
export function tomlFilesIn(folder: string): string[] {
  return entriesOf(folder, /^(?!\.).*\.toml$/is).filter(
    (file) => statIfAny(file)?.isFile() ?? true,
  );
}

/**
 * What an absolute path with `*`, `?`, `[abc]` or `**` matches. Any part that exists as written is
 * taken as written, so a project may lie in a folder such as `[id]`.
 */
export function matchPattern(pattern: string): Matches {
  const searched = new Set<string>();

  function search(folder: string, names: RegExp): string[] {
    if (!statIfAny(folder)?.isDirectory()) return [];
    if (searched.add(folder).size <= MAX_FOLDERS) return entriesOf(folder, names);
    const text = "The pattern covers more than the limit of 1,000 folders. Narrow it.";
    throw errorAt("APPCORE_INCLUDE_LIMIT", { file: pattern }, text);
  }

  /** Like a shell, `**` enters no hidden folder and follows no link. */
  function descend(folder: string): string[] {
    const inner = search(folder, /^[^.]/).filter((path) => lstatSync(path).isDirectory());
    return [folder, ...inner.flatMap(descend)];
  }

  function matchIn(folder: string, part: string): string[] {
    const literal = join(folder, part);
    if (existsSync(literal)) return [literal];
    if (part === "**") return descend(folder);
    if (WILDCARD.test(part)) return search(folder, toRegExp(part));
    searched.add(folder);
    return [];
  }

  function match(path: string): string[] {
    if (dirname(path) === path) return [path];
    return [...new Set(match(dirname(path)).flatMap((folder) => matchIn(folder, basename(path))))];
  }

  return { paths: WILDCARD.test(pattern) ? match(pattern) : [], searched: [...searched] };
}

/** The order ignores case, and is the same in every locale. */
function entriesOf(folder: string, names: RegExp): string[] {
  const compare = (a: string, b: string): number => Number(a > b) - Number(a < b);
  return readdirSync(folder)
    .filter((name) => names.test(name))
    .sort((a, b) => compare(a.toLowerCase(), b.toLowerCase()) || compare(a, b))
    .map((name) => join(folder, name));
}

/** One part of a pattern. It matches a hidden name only if it begins with a dot itself. */
function toRegExp(part: string): RegExp {
  const source = part.replace(/\*+|\[[^\]\\]+]|\W/g, (token) => {
    if (token.startsWith("*")) return ".*";
    if (token.length > 1) return token.replace(/^\[!/, "[^");
    return token === "?" ? "." : `\\${token}`;
  });
  try {
    return new RegExp(`^${part.startsWith(".") ? "" : "(?!\\.)"}${source}$`, "s");
  } catch {
    // A range that runs backwards, such as [z-a], matches nothing.
    return /(?!)/;
  }
}
