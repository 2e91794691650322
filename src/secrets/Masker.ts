import type { Path } from "../../machines/config/keys.js";
import { EMPTY, isList, isTable, own, type Table } from "../../machines/config/Table.js";
import { errorText } from "./errorText.js";
import { hideCredentials } from "./hideCredentials.js";
import {
  isBlankOrSwitch,
  isSecretSetting,
  labelOf,
  mayBeSecret,
  maySetSecret,
  NAME_FIELDS,
  tokensInHeaders,
} from "./isSecretSetting.js";
import { KnownSecrets, MASK } from "./KnownSecrets.js";
import { ListedSecrets } from "./ListedSecrets.js";
import { leavesOf, mapLeaves, type Leaf } from "./mapLeaves.js";
import { isMasked } from "./maskedError.js";

/**
 * A live value is an object in the config that is not plain data, such as a `Map`. A larger one than
 * this, such as a cache, would slow every error. It is learned only when it is written or shown.
 */
const MAX_LIVE_LEAVES = 200;

/**
 * The one masker. It hides secret settings and the credentials in any text, and remembers their
 * values so that it can hide them in other text too. It must learn a config before it hides.
 */
export class Masker {
  /** Once listed, a key stays secret: a later list, such as an include's, only adds to it. */
  readonly listed: ListedSecrets;
  readonly #known: KnownSecrets;
  /** The secret labels that were seen, by path, for a value that is shown without its neighbours. */
  readonly #labels = new Map<string, string>();
  /** The process's environment variables, as they were last learned. */
  readonly #variables = new Map<string, string>();
  readonly #config: () => Table;
  /** The parts of the config that need no second look: plain data, and live values that are too large. */
  readonly #settled = new WeakSet<object>();
  #hasJustLooked = false;

  /** Maskers that share `known` hide each other's secrets, as those of a family of apps must. */
  constructor(
    known = new KnownSecrets(),
    listed = new ListedSecrets(),
    config = (): Table => EMPTY,
  ) {
    this.#known = known;
    this.listed = listed;
    this.#config = config;
  }

  /** Learns the secrets in the value at `at`, except in the parts that it shares with `learned`. */
  learn(value: unknown, at: Path = [], learned?: unknown): void {
    if (value === learned) return;
    // A record is learned whole, since its name says whether its value is secret.
    if (isTable(value) && isTable(learned) && !("value" in value || "Value" in value)) {
      for (const name of Object.keys(value)) {
        this.learn(value[name], [...at, name], own(learned, name));
      }
    } else {
      mapLeaves(value, at, (leaf) => this.#learnLeaf(leaf), this.key);
    }
  }

  /** Learns only what lies at or under `keys`, which were not listed when the rest was learned. */
  learnListed(keys: ListedSecrets, value: unknown, at: Path = []): void {
    const isListed = keys.covers(at);
    if (!isListed && !keys.hasUnder(at)) return;
    if (isListed || !isTable(value)) return this.learn(value, at);
    for (const name of Object.keys(value)) this.learnListed(keys, value[name], [...at, name]);
  }

  /**
   * Learns the secrets that can change without a write: those in `process.env` and in live values.
   * That is slow, so this looks at most once a tick.
   */
  learnUnwritten(): void {
    if (this.#hasJustLooked) return;
    this.#hasJustLooked = true;
    void Promise.resolve().then(() => (this.#hasJustLooked = false));
    this.#learnLiveValues(this.#config(), []);
    this.#learnVariables();
  }

  /** A name with only its credentials hidden. A key can be a URL, as in a table of servers. */
  readonly key = (name: string): string => this.#hideCredentials(name, false);

  /** Free text, with its credentials and every learned secret hidden. */
  text(text: string): string {
    this.learnUnwritten();
    return this.#known.hide(this.key(text), true);
  }

  /**
   * The name of a plugin or an app, or the text of a setting. A secret that could be an ordinary
   * word stays: if the password is "postgres", masking the driver's name would only give it away.
   */
  name(name: string): string {
    if (!this.#variables.size) this.#learnVariables();
    return this.#known.hide(this.key(name));
  }

  /** Why an error happened, in a line that is fit to be shown. Empty if the error does not say. */
  message(error: unknown): string {
    return errorText(error, (reason, from) => this.#textOf(from, reason));
  }

  /** A masked copy of the config value at `at`, in which numbers and dates keep their types. */
  data(value: unknown, at: Path = []): unknown {
    return mapLeaves(value, at, (leaf) => this.#setting(leaf), this.key);
  }

  /** The same, fit for `JSON.stringify`. */
  json(value: unknown, at: Path = []): unknown {
    return mapLeaves(value, at, (leaf) => toJsonLeaf(this.#setting(leaf)), this.key);
  }

  /** A masked, JSON-safe copy of an error, or of anything else that may quote a secret. */
  report(value: unknown): unknown {
    return mapLeaves(value, [], (leaf) => toJsonLeaf(this.#reported(leaf)), this.key);
  }

  /** Returns whether the value needs another look next time. */
  #learnLiveValues(value: unknown, path: Path): boolean {
    if (typeof value !== "object" || !value || this.#settled.has(value)) return false;
    let isLive = false;
    if (isTable(value) || isList(value)) {
      for (const [name, inner] of Object.entries(value))
        if (this.#learnLiveValues(inner, [...path, name])) isLive = true;
    } else {
      const leaves = leavesOf(value, path);
      isLive = leaves.length <= MAX_LIVE_LEAVES;
      if (isLive) for (const leaf of leaves) this.#learnLeaf(leaf);
    }
    if (!isLive) this.#settled.add(value);
    return isLive;
  }

  #learnVariables(): void {
    const { process } = globalThis as { process?: Partial<NodeJS.Process> };
    for (const [name, value = ""] of Object.entries(process?.env ?? {})) {
      if (this.#variables.get(name) === value) continue;
      this.#variables.set(name, value);
      if (maySetSecret(name, value)) this.learn(value, [name]);
    }
  }

  /** Outside a setting a credential's end is a guess, so its fragments may be ordinary text. */
  #hideCredentials(text: string, isSetting: boolean): string {
    return hideCredentials(text, (secret) => {
      // Braces may only quote it, and what follows an `@` may be a host after all.
      const core = secret.replace(/^\{|\}$|@[^@]*\/.*/g, "");
      for (const form of new Set([secret, core, recode(secret, decodeURIComponent)])) {
        this.#remember(form, isSetting);
      }
    });
  }

  #setting(leaf: Leaf): unknown {
    const { value, holder } = leaf;
    if (!this.#isSecret(leaf))
      return typeof value === "string" ? this.name(value) : this.#hideNumber(value, false);
    // A Map or an instance can change without a write, so its secrets may be new.
    if (!Object.isFrozen(holder)) this.#learnLeaf(leaf);
    return MASK;
  }

  #reported(leaf: Leaf): unknown {
    const { value, path, holder } = leaf;
    if (this.#isSecret(leaf)) return MASK;
    if (typeof value !== "string") return this.#hideNumber(value, true);
    return path.at(-1) === "cause" ? this.text(value) : this.#textOf(holder, value);
  }

  /** A number may be the copy of a secret, such as a PIN. Any other value stays as it is. */
  #hideNumber(value: unknown, plainToo: boolean): unknown {
    const isNumber = typeof value === "number" || typeof value === "bigint";
    return isNumber && this.#known.hide(String(value), plainToo) === MASK ? MASK : value;
  }

  /** The words of a masked error are ours. It can hold only a secret that was learned since. */
  #textOf(error: unknown, text: string): string {
    this.learnUnwritten();
    return isMasked(error) ? this.#known.hide(text) : this.text(text);
  }

  #learnLeaf(leaf: Leaf): void {
    const { value, path, holder } = leaf;
    const label = labelOf(holder, path.at(-1)!);
    if (label && mayBeSecret(label)) this.#labels.set(String(path), label);

    const text = String(value);
    // A record may be given its value later, in a change that is shown without the name.
    if (NAME_FIELDS.includes(path.at(-1)!) && mayBeSecret(text)) {
      for (const field of ["value", "Value"]) this.#labels.set(String(path.with(-1, field)), text);
    }
    for (const token of tokensInHeaders(path, text)) this.#remember(token, true);
    // Reading a text learns the credentials in it. A short number would match any other number.
    const isRecognisable =
      typeof value === "string" ? this.#hideCredentials(text, true) : /\d{4}/.test(text);
    if (!isRecognisable || isBlankOrSwitch(text) || !this.#isSecret(leaf)) return;
    // Errors often quote a value as JSON, trimmed by a schema, or inside a URL or a form.
    const inForm = String(new URLSearchParams({ "": text })).slice(1);
    const inJson = JSON.stringify(text).slice(1, -1);
    for (const form of new Set([text, text.trim(), inJson, recode(text), inForm])) {
      this.#remember(form, form === text);
      // Credentials are hidden first, so this is what is left of a secret that has some inside.
      this.#remember(this.key(form), false);
    }
  }

  #remember(secret: string, withFragments: boolean): void {
    if (secret === MASK || isBlankOrSwitch(secret)) return;
    this.#known.add(secret);
    if (withFragments) this.#known.addFragments(secret);
  }

  #isSecret({ value, path, holder }: Leaf): boolean {
    if (value === undefined || value === "") return false;
    const text = String(value as string);
    const label = holder ? labelOf(holder, path.at(-1)!) : this.#labels.get(String(path));
    // Our own two lists hold the names of keys.
    const names = path[0] === "secretKeys" || path[0] === "browserKeys" ? path.slice(1) : path;
    return (
      this.listed.covers(path) ||
      isSecretSetting(names, text) ||
      (!!label && isSecretSetting([label], text))
    );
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
