import type { Path } from "../../machines/config/keys.js";
import { isList, isTable, type Table } from "../../machines/config/Table.js";
import { isSecretName, listedSecrets } from "./secretKeys.js";
import { unpack } from "./unpack.js";

const MASK = "********";

// A port followed by a path is no password, even when an `@` comes later in the URL.
const URL_PASSWORD = /(:\/\/[^\s:/]{0,256}:)(?!\d+[/?#",])((?:(?!:\/\/)\S){1,512})(?=@)/g;
const URL_PARAMETER = /([?&;]([\w.-]{1,64})=)([^\s&;#"']+)/g;

/** Shorter secrets are hidden only as whole words, or they would blot out ordinary text. */
const SHORT = 4;
/** A live object, such as a socket, leads to half the process. Only this many are opened. */
const OBJECT_BUDGET = 200;

/**
 * The one masker. It hides secret keys and passwords in URLs, and remembers their values so that
 * it can hide them in any other text too. Teach it with `learn` before asking it to hide.
 */
export class Masker {
  readonly secrets: Set<string>;
  #isListed = listedSecrets({});

  /** Maskers that share `secrets` hide each other's, as those of an app and its sub-apps must. */
  constructor(secrets = new Set<string>()) {
    this.secrets = secrets;
  }

  /** Takes on the `secretKeys` of a config, and learns its secrets. */
  adopt(config: Table): this {
    this.#isListed = listedSecrets(config);
    return this.learn(config);
  }

  learn(value: unknown, path: Path = []): this {
    this.#walk(value, path, (leaf, secret) => {
      if (typeof leaf === "string") this.#hideInUrls(leaf);
      const text = String(leaf);
      const tellsApart = typeof leaf === "string" ? text.trim() : /\d{4}/.test(text);
      // Errors often quote a value as JSON, or carry it inside a URL.
      if (secret && tellsApart) {
        for (const form of [text, JSON.stringify(text).slice(1, -1), recode(text)]) {
          this.secrets.add(form);
        }
      }
    });
    return this;
  }

  /** Text with URL passwords and every learned secret hidden. */
  text(text: string): string {
    let result = this.#hideInUrls(text);
    const found: string[] = [];
    for (const secret of this.secrets) if (result.includes(secret)) found.push(secret);
    for (const secret of found.sort((a, b) => b.length - a.length)) {
      result = result.replaceAll(secret, (match, at: number, whole: string) => {
        const around = whole.charAt(at - 1) + whole.charAt(at + match.length);
        return match.length < SHORT && /\w/.test(around) ? match : MASK;
      });
    }
    return result;
  }

  /** A key can be a URL, as in a table of upstream servers. */
  key(name: string): string {
    return this.#hideInUrls(name);
  }

  /** A masked copy of the value at `path`, in which numbers and dates keep their types. */
  data(value: unknown, path: Path = []): unknown {
    return this.#walk(value, path, (leaf, secret) => this.#hide(leaf, secret));
  }

  /** A masked copy that survives `JSON.stringify`. What JSON lacks becomes text. */
  json(value: unknown, path: Path = []): unknown {
    return this.#walk(value, path, (leaf, secret) => toJsonLeaf(this.#hide(leaf, secret)));
  }

  #hide(leaf: unknown, secret: boolean): unknown {
    if (secret && leaf !== undefined) return MASK;
    return typeof leaf === "string" ? this.text(leaf) : leaf;
  }

  #hideInUrls(text: string): string {
    if (!/[=@]/.test(text)) return text;
    const hide = (before: string, secret: string): string => {
      if (secret !== MASK) this.secrets.add(secret).add(recode(secret, decodeURIComponent));
      return before + MASK;
    };
    return text
      .replace(URL_PASSWORD, (_, before: string, password: string) => hide(before, password))
      .replace(URL_PARAMETER, (all, before: string, name: string, value: string) =>
        isSecretName(name) ? hide(before, value) : all,
      );
  }

  /** Copies a value, mapping each leaf. All that lies under a secret key is secret. */
  #walk(root: unknown, at: Path, map: (leaf: unknown, secret: boolean) => unknown): unknown {
    const isSecret = (path: Path): boolean => isSecretName(path.at(-1)!) || this.#isListed(path);
    const parents: unknown[] = [];
    let budget = 0;

    const visit = (value: unknown, path: Path, secret: boolean, live: boolean): unknown => {
      if (parents.includes(value)) return "[Circular]";
      try {
        const plain = unpack(value);
        if (!isList(plain) && !isTable(plain)) return map(plain, secret);
        // The store's own data is frozen and bounded. Anything else draws on the budget.
        const opened = live || plain !== value || !Object.isFrozen(value);
        if (opened && !live) budget = OBJECT_BUDGET;
        if (opened && budget-- <= 0) return "[…]";
        parents.push(value);
        const entries = Object.entries(plain).map(([name, child]) => {
          const inner = [...path, name];
          return [this.key(name), visit(child, inner, secret || isSecret(inner), opened)] as const;
        });
        parents.pop();
        return isList(plain)
          ? entries.map(([, child]) => child ?? null)
          : Object.fromEntries(entries.filter(([, child]) => child !== undefined));
      } catch {
        return "[Unreadable]";
      }
    };
    const inherited = at.some((_, index) => isSecret(at.slice(0, index + 1)));
    return visit(root, at, inherited, false);
  }
}

function recode(text: string, code: (text: string) => string = encodeURIComponent): string {
  try {
    return code(text);
  } catch {
    return text;
  }
}

/** What JSON lacks, as text. */
export function toJsonLeaf(leaf: unknown): unknown {
  if (leaf instanceof Date) return leaf.toJSON() ?? "Invalid Date";
  const lacking = typeof leaf === "bigint" || (typeof leaf === "number" && !Number.isFinite(leaf));
  return lacking ? String(leaf) : leaf;
}
