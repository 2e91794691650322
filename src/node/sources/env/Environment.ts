import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { isList, own } from "../../../../machines/config/Table.js";
import type { Source } from "../../../config/Origins.js";
import type { AppSecrets } from "../../../secrets/AppSecrets.js";
import { isSecretName, isSecretSetting } from "../../../secrets/isSecretSetting.js";
import type { Reading } from "../Reading.js";
import type * as dotenvReader from "./readDotenv.js";

export type Variables = Readonly<Record<string, string | undefined>>;

/** Ends the name of a variable that may name a secret file. `__FILE` is the key `file`. */
export const FILE_SUFFIX = /(?<=[^_])_FILE$/;

/**
 * Holds a mark for each variable that `.env` gave. A child process, such as a cluster's worker,
 * inherits those variables, and would otherwise take them for real ones that no edit may change.
 * A guess at a weak password can be checked against its mark, so the name asks tools to hide it.
 */
const MARKS = "__APPCORE_DOTENV_SECRET";

/** Windows takes no variable past 32,767 characters, and on Linux a long one makes every `spawn` fail. */
const MAX_MARKS = 4000;

/** How variables are read. docs/variables.md has the details. */
export interface VariableOptions {
  /** `{ PORT: "web.port" }` gives an existing variable its key, with or without `envPrefix`. */
  names?: Readonly<Record<string, string>> | undefined;
  /** `true` reads every `X_FILE` as a secret file, and `false` none. By default `X` must be a known key or a secret. */
  files?: boolean | undefined;
  /** `true` reads `.env` as Docker Compose does, and `false` fills in nothing. By default only `${NAME}` is. */
  expand?: boolean | undefined;
  /** `false` makes an empty variable an empty text. By default it is unset. */
  ignoreEmpty?: boolean | undefined;
}

/** The variables that loading sees, and the `.env` files behind some of them. */
export class Environment {
  readonly variables: Variables;
  readonly options: VariableOptions;
  /** The `.env` files to read. */
  readonly files: readonly string[];
  /** The variable of dotenv that named the file, if one did. */
  readonly #namedBy: string | undefined;
  #supplied = new Map<string, dotenvReader.DotenvVariable>();
  /** The real variables that were empty, and that `.env` filled. */
  readonly #wereEmpty = new Set<string>();
  /** What `process.env` held before the changes since the last `checkpoint`. */
  #replaced = new Map<string, string | undefined>();
  #reader: Promise<typeof dotenvReader> | undefined;
  readonly #secrets: AppSecrets;
  readonly #maskedKeys = new Set<string>();
  /** Each of these ends the masking of one value of `.env`. */
  #maskedForGoodLoad: (() => void)[] = [];
  readonly #maskedForLatestLoad: (() => void)[] = [];

  constructor(
    secrets: AppSecrets,
    given: boolean | Variables | readonly (string | URL)[] = false,
    options: VariableOptions = {},
  ) {
    this.#secrets = secrets;
    this.variables =
      typeof given === "object" && !isList(given) ? (given as Variables) : process.env;
    this.options = options;
    this.#namedBy = ["DOTENV_PATH", "DOTENV_CONFIG_PATH"].find(
      (name) => given === true && process.env[name],
    );
    const files = given === true ? [this.#namedBy ? process.env[this.#namedBy]! : ".env"] : given;
    this.files = (isList(files) ? (files as (string | URL)[]) : []).map((file) =>
      typeof file === "string" ? resolve(file) : fileURLToPath(file),
    );
  }

  /** Brings `process.env` in line with the `.env` files. */
  async load(reading: Reading): Promise<void> {
    const { files } = this;
    const { expand, ignoreEmpty = true } = this.options;
    // A refused load's values have stayed masked until now, since its error may quote them.
    for (const release of this.#maskedForLatestLoad.splice(0)) release();
    // Imported even if there is no file yet, since a reload must import nothing.
    const { readDotenv, markOf } = await (this.#reader ??= import("./readDotenv.js"));
    if (this.#namedBy && !existsSync(files[0]!)) {
      reading.suspect({ kind: "file", file: files[0]! }, this.#namedBy, "There is no such file.");
    }
    const marks = new Set(process.env[MARKS]?.split(" "));
    for (const [name, { value }] of this.#supplied) marks.add(markOf(files, name, value));
    const real = (name: string): string | undefined => {
      const value = own(process.env, name) as string | undefined;
      return (value === "" && ignoreEmpty) || marks.has(markOf(files, name, value))
        ? undefined
        : value;
    };
    const onValue = (name: string, value: string): void => this.#keepMasked(name, value);
    this.#supplied = await readDotenv(files, reading, { expand, real, onValue });

    for (const [name, value] of Object.entries(process.env)) {
      if (marks.delete(markOf(files, name, value)))
        this.#set(name, this.#wereEmpty.has(name) ? "" : undefined);
    }
    for (const [name, { value }] of this.#supplied) {
      if (process.env[name] === "") this.#wereEmpty.add(name);
      this.#set(name, value);
      marks.add(markOf(files, name, value));
    }
    this.#set(MARKS, [...marks].slice(0, MAX_MARKS).join(" ") || undefined);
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

  /** Returns a function that undoes the next `load`. */
  checkpoint(): () => void {
    const supplied = this.#supplied;
    const replaced = (this.#replaced = new Map());
    return () => {
      this.#supplied = supplied;
      for (const [name, value] of replaced) this.#set(name, value);
    };
  }

  sourceOf(name: string): Source {
    const { file, line } = this.#supplied.get(name) ?? {};
    return { kind: "env", name, ...(file && { file, line: line! }) };
  }

  /** The secrets of `.env` are masked even if nothing brings them into the config. */
  #keepMasked(name: string, value: string): void {
    // The path of a secret file is not a secret, and a report must be able to show it.
    if (FILE_SUFFIX.test(name)) return;
    this.#maskedForLatestLoad.push(this.#secrets.keep([], { [name]: value }));
  }

  #set(name: string, value: string | undefined): void {
    if (!this.#replaced.has(name)) this.#replaced.set(name, process.env[name]);
    if (value === undefined) delete process.env[name];
    else process.env[name] = value;
  }
}
