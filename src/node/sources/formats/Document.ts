import type { AppcoreError, Place } from "../../../../machines/AppcoreError.js";
import { checkPath, MAX_DEPTH, type Path } from "../../../../machines/config/keys.js";
import type { Table } from "../../../../machines/config/Table.js";
import { errorAt } from "../../files/errorAt.js";

/** One parsed file, of any format. */
export interface Document {
  file: string;
  /** Frozen, and within the limits of any config. */
  data: Table;
  /** Where a key is first written, or else the nearest table above it. */
  placeOf(path: Path): Place;
}

/** A value, and the offset of its key in the text. An array's children are under their indexes. */
export interface Node {
  offset: number;
  children?: Map<string, Node>;
  isList?: boolean;
  /** The value of a node that has no children. Undefined leaves the key out. */
  value?: unknown;
}

/** The document of a parser that gives a tree. */
export function documentOf(root: Node, text: string, file: string): Document {
  const path: string[] = [];
  function dataOf({ children, isList, value }: Node): unknown {
    if (!children) return value;
    const data = (isList ? [] : {}) as Record<string, unknown>;
    for (const [name, child] of children) {
      path.push(name);
      if (name === "__proto__" || path.length > MAX_DEPTH)
        checkPathAt(path, file, text, child.offset);
      const inner = dataOf(child);
      if (inner !== undefined) data[name] = inner;
      path.pop();
    }
    return Object.freeze(data);
  }
  return { file, data: dataOf(root) as Table, placeOf: keyFinder(() => root, text, file) };
}

/** `Document.placeOf` for a tree, which is asked for only when the first place is. */
export function keyFinder(tree: () => Node, text: string, file: string): Document["placeOf"] {
  let root: Node | undefined;
  let starts: number[] | undefined;
  return (path) => {
    let node = (root ??= tree());
    for (const part of path) {
      const child = node.children?.get(part);
      if (!child) break;
      node = child;
    }
    return node === root ? { file } : placeAmong(file, (starts ??= lineStarts(text)), node.offset);
  };
}

/** The line and column of an offset in a text. */
export function placeOfOffset(file: string, text: string, offset: number): Place {
  return placeAmong(file, lineStarts(text), offset);
}

function lineStarts(text: string): number[] {
  return [0, ...Array.from(text.matchAll(/\n/g), ({ index }) => index + 1)];
}

function placeAmong(file: string, starts: readonly number[], offset: number): Place {
  let [low, high] = [0, starts.length - 1];
  while (low < high) {
    const middle = Math.ceil((low + high) / 2);
    if (starts[middle]! <= offset) low = middle;
    else high = middle - 1;
  }
  return { file, line: low + 1, column: offset - starts[low]! + 1 };
}

/** Refuses a key that is unsafe or too deep, with its place. */
export function checkPathAt(path: Path, file: string, text: string, offset: number): void {
  try {
    checkPath(path);
  } catch (error) {
    const { code, message } = error as AppcoreError;
    throw errorAt(code, placeOfOffset(file, text, offset), message);
  }
}

/** An integer past 2^53 becomes a BigInt, as in TOML. `source` is the value as it is written. */
export function exact(value: unknown, source: string): unknown {
  const isInexact = typeof value === "number" && Math.abs(value) > Number.MAX_SAFE_INTEGER;
  return isInexact && /^([-+]?\d+|0[xo]\w+)$/.test(source) ? BigInt(source) : value;
}

/** Names what pasting or saving has left in a line that does not parse, in any format. */
export function hintOfPaste(line: string): string | undefined {
  if (/[^\P{C}\t\n]|[\u00a0\u202f\u3000]/u.test(line))
    return "There is an invisible character, such as a no-break space. Delete it, and save the file as UTF-8 with LF or CRLF.";
  if (/[“”„‘’«»]|^``/.test(line))
    return "These are curly quotes or a code fence, as in pasted text. Use straight quotes, and no fence.";
  return undefined;
}
