import type { Path } from "../../machines/config/keys.js";
import type { Table } from "../../machines/config/Table.js";
import { errorText } from "./errorText.js";
import { hideInUrls } from "./hideInUrls.js";
import { mapLeaves } from "./mapLeaves.js";
import { isMasked } from "./maskedError.js";
import { isSecretName, ListedSecrets } from "./secretKeys.js";

const MASK = "********";

/** Shorter secrets are hidden only as whole words, or they would blot out ordinary text. */
const SHORT = 4;
/** A secret that could not be an ordinary word or number: long, or with letters and others mixed. */
const DISTINCTIVE = /^(?=.*[a-z])(?=.*[^a-z]).{6}|.{12}/i;

/**
 * The one masker. It hides secret keys and passwords in URLs, and remembers their values so that
 * it can hide them in any other text too. Teach it with `learn` before asking it to hide.
 */
export class Masker {
  readonly secrets: Set<string>;
  /** Once listed, a key stays secret: a later list, such as an include's, only adds to it. */
  readonly listed = new ListedSecrets();

  /** Maskers that share `secrets` hide each other's, as those of an app and its sub-apps must. */
  constructor(secrets = new Set<string>()) {
    this.secrets = secrets;
  }

  /** Learns the secrets of some layers of config. One may list a key that another sets. */
  adopt(layers: readonly Table[]): this {
    for (const layer of layers) this.listed.add(layer);
    for (const layer of layers) this.learn(layer);
    return this;
  }

  learn(value: unknown, at: Path = []): this {
    const note = (leaf: unknown, path: Path): void => {
      const text = String(leaf);
      const tellsApart = typeof leaf === "string" ? this.key(text).trim() : /\d{4}/.test(text);
      if (!tellsApart || !this.#isSecret(path)) return;
      // Errors often quote a value as JSON, or carry it inside a URL.
      this.secrets.add(text).add(JSON.stringify(text).slice(1, -1)).add(recode(text));
      this.secrets.add(String(new URLSearchParams({ "": text })).slice(1));
    };
    mapLeaves(value, at, note, this.key);
    return this;
  }

  /** A name with only its URL passwords hidden. A key can be a URL, as in a table of servers. */
  readonly key = (name: string): string =>
    hideInUrls(name, (secret) => {
      if (secret !== MASK) this.secrets.add(secret).add(recode(secret, decodeURIComponent));
      return MASK;
    });

  /** Text with URL passwords and every learned secret hidden. */
  text(text: string): string {
    let result = this.key(text);
    const found = [...this.secrets].filter((secret) => result.includes(secret));
    for (const secret of found.sort((a, b) => b.length - a.length)) {
      result = result.replaceAll(secret, (match, at: number, whole: string) => {
        const around = whole.charAt(at - 1) + whole.charAt(at + match.length);
        if (match.length < SHORT && /\w/.test(around)) return match;
        return !DISTINCTIVE.test(match) && isNameOrAge(match, at, whole) ? match : MASK;
      });
    }
    return result;
  }

  /** The name of a plugin or an app. A secret that could be an ordinary word does not hide it. */
  name(name: string): string {
    return this.#setting(name);
  }

  /** Why an error happened, in a line that is fit to be shown. Empty if the error does not say. */
  message(error: unknown): string {
    const text = errorText(error);
    return isMasked(error) ? this.#setting(text) : this.text(text);
  }

  /** A masked copy of the config value at `at`, in which numbers and dates keep their types. */
  data(value: unknown, at: Path = []): unknown {
    return this.#copy(value, at, (text) => this.#setting(text));
  }

  /** The same, fit for `JSON.stringify`. */
  json(value: unknown, at: Path = []): unknown {
    return this.#copy(value, at, (text) => this.#setting(text), toJsonLeaf);
  }

  /** A masked, JSON-safe copy of an error, or of anything else that may quote a secret. */
  report(value: unknown): unknown {
    return this.#copy(value, [], (text) => this.text(text), toJsonLeaf);
  }

  /** If the password is "postgres", masking the driver of that name would only give it away. */
  #setting(text: string): string {
    const hide = (word: string): string =>
      this.secrets.has(word) && DISTINCTIVE.test(word) ? MASK : word;
    return hide(this.key(text))
      .replace(/\S+/g, hide)
      .replace(/[^\s=:;,&"']+/g, hide);
  }

  #copy(value: unknown, at: Path, hide: (text: string) => string, rest = (leaf: unknown) => leaf) {
    const mask = (leaf: unknown, path: Path): unknown => {
      if (leaf !== undefined && this.#isSecret(path)) return MASK;
      return typeof leaf === "string" ? hide(leaf) : rest(leaf);
    };
    return mapLeaves(value, at, mask, this.key);
  }

  /** All that lies under a secret key is secret. */
  #isSecret(path: Path): boolean {
    return path.some(
      (part, index) =>
        (isSecretName(part) && (index > 0 || part !== "secretKeys")) ||
        this.listed.has(path.slice(0, index + 1)),
    );
  }
}

/** A report must still name plugin "postgres", and its 1000 ms, when a secret happens to match. */
function isNameOrAge(word: string, at: number, text: string): boolean {
  return (
    text.startsWith(`lugin "${word}"`, at - 7) ||
    text.startsWith(`${word}" of plugin "${word}"`, at) ||
    (/^\d+$/.test(word) && text.startsWith(" ms", at + word.length))
  );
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
