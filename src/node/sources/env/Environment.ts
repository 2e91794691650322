import { resolve } from "node:path";
import { own } from "../../../../machines/config/Table.js";
import type { Source } from "../../../config/Origins.js";
import type { AppSecrets } from "../../../secrets/AppSecrets.js";
import { isSecretName, isSecretSetting } from "../../../secrets/isSecretSetting.js";
import { statIfAny } from "../../files/readText.js";
import type { Reading } from "../Reading.js";
import type { Assignment } from "./parseDotenv.js";
import type * as dotenvReader from "./readDotenv.js";

export type Variables = Readonly<Record<string, string | undefined>>;

/** Ends the name of a variable that may name a secret file. `__FILE` is the key `file`. */
export const FILE_SUFFIX = /(?<=[^_])_FILE$/;

/** How variables are read. Each switch is off by default. */
export interface VariableOptions {
  /** `{ PORT: "web.port" }` gives an existing variable its key, with or without `envPrefix`. */
  names?: Readonly<Record<string, string>> | undefined;
  /** `SHOP_DB__PASSWORD_FILE=/run/secrets/db` sets `db.password` from that file, as a secret. */
  files?: boolean | undefined;
  /** Fill in `${NAME}` and `${NAME:-default}` in `.env`, as Docker Compose does. */
  expand?: boolean | undefined;
  /** An empty variable counts as unset. */
  ignoreEmpty?: boolean | undefined;
}

/** The variables that loading sees, and the `.env` file behind some of them. */
export class Environment {
  readonly variables: Variables;
  readonly options: VariableOptions;
  /** The `.env` file, if one is to be read. */
  readonly file: string | undefined;
  /** What we put into `process.env`, which a reload may therefore change. */
  #supplied = new Map<string, Assignment>();
  /** The real variables that were empty, and that `.env` filled under `ignoreEmpty`. */
  readonly #wereEmpty = new Set<string>();
  #reader: Promise<typeof dotenvReader> | undefined;
  readonly #secrets: AppSecrets;
  readonly #maskedKeys = new Set<string>();
  /** Each of these ends the masking of one value of `.env`. */
  #maskedForGoodLoad: (() => void)[] = [];
  readonly #maskedForLatestLoad: (() => void)[] = [];

  constructor(
    secrets: AppSecrets,
    given: boolean | Variables | undefined,
    options: VariableOptions = {},
  ) {
    this.#secrets = secrets;
    this.variables = typeof given === "object" ? given : process.env;
    this.options = options;
    this.file = given === true ? resolve(".env") : undefined;
  }

  /** Brings `process.env` in line with `.env`. */
  async load(reading: Reading): Promise<void> {
    const { file } = this;
    if (!file) return;
    // A refused load's values have stayed masked until now, since its error may quote them.
    for (const release of this.#maskedForLatestLoad.splice(0)) release();
    // Imported even if there is no file yet, since a reload must import nothing.
    const { readDotenv } = await (this.#reader ??= import("./readDotenv.js"));
    reading.track(file);
    // A folder of this name is usually a Python virtual environment.
    if (statIfAny(file)?.isDirectory() ?? true) return this.#supply(new Map());
    const { expand = false, ignoreEmpty = false } = this.options;
    const real = (name: string): string | undefined => this.#real(name);
    const onValue = (name: string, value: string): void => this.#keepMasked(name, value);
    this.#supply(await readDotenv(file, reading, { expand, ignoreEmpty, real, onValue }));
  }

  /** Masks the key of each listed variable that has a secret's name, for as long as the app lives. */
  maskListedKeys(): void {
    for (const [name, key] of Object.entries(this.options.names ?? {})) {
      const text = String((own(this.variables, name) as string | undefined) ?? "");
      // While the variable is unset or empty, its key may get a value from a file.
      const isSecret = text ? isSecretSetting([name], text) : isSecretName(name);
      if (this.#maskedKeys.has(key) || !isSecret) continue;
      this.#maskedKeys.add(key);
      this.#secrets.keep(["secretKeys"], [key]);
    }
  }

  /** The latest load is in force, so the values of the one before it are history. */
  noteApplied(): void {
    for (const release of this.#maskedForGoodLoad) release();
    this.#maskedForGoodLoad = this.#maskedForLatestLoad.splice(0);
  }

  /** Returns a function that undoes any later `load`. */
  checkpoint(): () => void {
    const before = this.#supplied;
    return () => this.#supply(before);
  }

  sourceOf(name: string): Source {
    const line = this.#supplied.get(name)?.line;
    return { kind: "env", name, ...(line && { file: this.file!, line }) };
  }

  /** Whether `.env` gave a variable a `${NAME}` that the option `expand` would have filled in. */
  isUnexpanded(name: string): boolean {
    const { value = "", quote } = this.#supplied.get(name) ?? {};
    const hasReference = /(?<![$\\])\$\{[A-Za-z_]\w*(\}|:?[-+?])/.test(value);
    return hasReference && quote !== "'" && !this.options.expand;
  }

  /** The secrets of `.env` are masked even if nothing brings them into the config. */
  #keepMasked(name: string, value: string): void {
    // The path of a secret file is not a secret, and a report must be able to show it.
    if (FILE_SUFFIX.test(name)) return;
    this.#maskedForLatestLoad.push(this.#secrets.keep([], { [name]: value }));
  }

  /** A variable that did not come from `.env`, or that the program has changed since. */
  #real(name: string): string | undefined {
    const value = process.env[name];
    if (typeof value !== "string" || value === this.#supplied.get(name)?.value) return undefined;
    return value === "" && this.options.ignoreEmpty ? undefined : value;
  }

  #supply(assignments: Map<string, Assignment>): void {
    const wanted = new Map([...assignments].filter(([name]) => this.#real(name) === undefined));
    for (const [name, { value }] of this.#supplied) {
      if (wanted.has(name) || process.env[name] !== value) continue;
      if (this.#wereEmpty.has(name)) process.env[name] = "";
      else delete process.env[name];
    }
    for (const [name, { value }] of wanted) {
      const mayBeEmpty = this.options.ignoreEmpty && !this.#supplied.has(name);
      if (mayBeEmpty && process.env[name] === "") this.#wereEmpty.add(name);
      process.env[name] = value;
    }
    this.#supplied = wanted;
  }
}
