import type { Path } from "../../../../machines/config/keys.js";
import toml from "./smolToml.cjs";

export interface Visitor {
  /** A key or array item at `offset`. The path is reused, so copy it to keep it. */
  key?(path: Path, offset: number): void;
  /** An unquoted value: a number, a boolean or a date. */
  bare?(text: string, offset: number): void;
  comment?(text: string): void;
}

const BLANK = /[ \t\r\n]*/y;
const COMMENT = /#[^\n]*/y;
const BARE_KEY = /[\w-]+/y;
const BARE_VALUE = /[^\s,\]}#]+(?: \d\d:[^\s,\]}#]+)?/y;

/**
 * Finds where things stand in a TOML text, which smol-toml does not tell. It does not validate:
 * on invalid text it stops early. It recurses, so a visitor must throw on a path that is too deep.
 */
export function scanToml(text: string, visitor: Visitor): void {
  const path: string[] = [];
  /** How many items each array of tables has so far, by its path. */
  const counts = new Map<string, number>();
  let at = 0;

  function take(pattern: RegExp): string | undefined {
    pattern.lastIndex = at;
    const match = pattern.exec(text)?.[0];
    at += match?.length ?? 0;
    return match;
  }

  /** Skips blanks and comments, then takes `token` if it is next. */
  function eat(token: string): boolean {
    take(BLANK);
    for (let comment; (comment = take(COMMENT)); take(BLANK)) visitor.comment?.(comment);
    if (!text.startsWith(token, at)) return false;
    at += token.length;
    return true;
  }

  function quoted(): string | undefined {
    const [start, quote] = [at, text[at]];
    if (quote !== '"' && quote !== "'") return undefined;
    const fence = text.startsWith(quote.repeat(3), at) ? quote.repeat(3) : quote;
    at += fence.length;
    while (at < text.length && !text.startsWith(fence, at))
      at += quote === '"' && text[at] === "\\" ? 2 : 1;
    at += fence.length;
    // Up to two quotes may stand just inside a closing fence.
    while (fence.length > 1 && text[at] === quote) at++;
    return text.slice(start, at);
  }

  function enter(part: string | number, offset: number): void {
    path.push(String(part));
    visitor.key?.(path, offset);
  }

  /** Reads a dotted key onto the path. In a header, an array of tables means its latest item. */
  function key(inHeader: boolean): boolean {
    for (;;) {
      eat("");
      const offset = at;
      const part = take(BARE_KEY) ?? unquote(quoted());
      if (part === undefined) return false;
      enter(part, offset);
      if (!eat(".")) return true;
      const count = inHeader && counts.size ? counts.get(JSON.stringify(path)) : undefined;
      if (count) path.push(String(count - 1));
    }
  }

  function pair(): boolean {
    const depth = path.length;
    const valid = key(false) && eat("=") && value();
    path.length = depth;
    return valid;
  }

  function value(): boolean {
    if (eat("[")) {
      for (let index = 0; !eat("]"); index++, eat(",")) {
        enter(index, at);
        if (!value()) return false;
        path.pop();
      }
    } else if (eat("{")) {
      for (; !eat("}"); eat(",")) if (!pair()) return false;
    } else if (!quoted()) {
      const bare = take(BARE_VALUE);
      if (!bare) return false;
      visitor.bare?.(bare, at - bare.length);
    }
    return true;
  }

  function header(): boolean {
    const [offset, isArray] = [at, eat("[")];
    path.length = 0;
    if (!key(true) || !eat(isArray ? "]]" : "]")) return false;
    if (isArray) {
      const count = counts.get(JSON.stringify(path)) ?? 0;
      counts.set(JSON.stringify(path), count + 1);
      enter(count, offset);
    }
    return true;
  }

  while (eat("[") ? header() : pair());
}

function unquote(quoted: string | undefined): string | undefined {
  if (!quoted?.includes("\\")) return quoted?.slice(1, -1);
  try {
    return toml.parse(`key = ${quoted}`).key as string;
  } catch {
    return undefined;
  }
}
