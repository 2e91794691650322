import { existsSync } from "node:fs";
import { isList, own } from "../../../../machines/config/Table.js";
import type { Source } from "../../../config/Origins.js";
import type { AppSecrets } from "../../../secrets/AppSecrets.js";
import { isSecretName, isSecretSetting } from "../../../secrets/isSecretSetting.js";
import { toPath } from "../../files/readText.js";
import type { LoadPass } from "../LoadPass.js";
import type { DotenvVariable, readDotenv } from "./readDotenv.js";

export type Variables = Readonly<Record<string, string | undefined>>;

/** Ends the name of a variable that may name a secret file. `__FILE` is the key `file`. */
export const FILE_SUFFIX = /(?<=[^_])_FILE$/;

/**
 * Lists the names of the variables that `.env` gave. A child process, such as a cluster's worker,
 * inherits those variables, and would otherwise take them for real ones that no edit may change.
 */
const LIST = "__APPCORE_DOTENV";

/** Windows takes no variable past 32,767 characters, and on Linux a long one makes every `spawn` fail. */
const MAX_LIST_LENGTH = 32_000;

/** What each list of files has put into `process.env`. Like that, it is shared by all apps. */
const suppliedByFiles = new Map<string, ReadonlyMap<string, DotenvVariable> | undefined>();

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
  /** What `process.env` held before the changes since the last `checkpoint`. */
  #replaced = new Map<string, string | undefined>();
  #reader: Promise<{ readDotenv: typeof readDotenv }> | undefined;
  readonly #secrets: AppSecrets;
  readonly #masked = new Set<string>();

  constructor(
    secrets: AppSecrets,
    given: boolean | Variables | readonly (string | URL)[] = false,
    options: VariableOptions = {},
  ) {
    this.#secrets = secrets;
    this.variables =
      typeof given === "object" && !isList(given) ? (given as Variables) : process.env;
    this.options = options;
    if (given === true) {
      this.#namedBy = ["DOTENV_PATH", "DOTENV_CONFIG_PATH"].find((name) => process.env[name]);
      given = [this.#namedBy ? process.env[this.#namedBy]! : ".env"];
    }
    this.files = isList(given) ? (given as (string | URL)[]).map(toPath) : [];
  }

  /** Brings `process.env` in line with the `.env` files. */
  async load(pass: LoadPass): Promise<void> {
    const { files } = this;
    const { expand, ignoreEmpty = true } = this.options;
    // Imported even if there is no file yet, since a reload must import nothing.
    const reader = await (this.#reader ??= import("./readDotenv.js"));
    if (this.#namedBy && !existsSync(files[0]!)) {
      pass.suspect({ kind: "file", file: files[0]! }, this.#namedBy, "There is no such file.");
    }
    const real = (name: string): string | undefined => {
      const value = own(process.env, name) as string | undefined;
      const isSupplied = value === this.#supplied?.get(name)?.value;
      return isSupplied || (value === "" && ignoreEmpty) ? undefined : value;
    };
    // The secrets of `.env` are masked even if nothing brings them into the config. The path of a
    // secret file is not a secret, and a report must be able to show it.
    const onValue = (name: string, value: string): void => {
      if (!FILE_SUFFIX.test(name)) this.#keepMasked(name, value);
    };
    const inherited = new Set(this.#supplied ? [] : process.env[LIST]?.split(" "));
    this.#supply(await reader.readDotenv(files, pass, { expand, real, inherited, onValue }));
  }

  /** Masks the key of each listed variable that has a secret's name. */
  maskListedKeys(): void {
    for (const [name, key] of Object.entries(this.options.names ?? {})) {
      const text = String((own(this.variables, name) as string | undefined) ?? "");
      // While the variable is unset or empty, its key may get a value from a file.
      const isSecret = text ? isSecretSetting([name], text) : isSecretName(name);
      if (isSecret) this.#keepMasked("secretKeys", key);
    }
  }

  /** Returns a function that undoes the next `load`. */
  checkpoint(): () => void {
    const supplied = this.#supplied;
    const replaced = (this.#replaced = new Map());
    return () => {
      if (replaced.size) suppliedByFiles.set(String(this.files), supplied);
      for (const [name, value] of replaced) this.#set(name, value);
    };
  }

  sourceOf(name: string): Source {
    const { file, line } = this.#supplied?.get(name) ?? {};
    return { kind: "env", name, ...(file && { file, line: line! }) };
  }

  /** Undefined until this process has read these files. */
  get #supplied(): ReadonlyMap<string, DotenvVariable> | undefined {
    return suppliedByFiles.get(String(this.files));
  }

  /** Puts these variables in place of those that the files gave before. */
  #supply(variables: ReadonlyMap<string, DotenvVariable>): void {
    const names = new Set(process.env[LIST]?.split(" "));
    for (const [name, { value }] of this.#supplied ?? []) {
      if (process.env[name] === value) this.#set(name, undefined);
      names.delete(name);
    }
    for (const [name, { value }] of variables) {
      this.#set(name, value);
      names.add(name);
    }
    this.#set(LIST, [...names].join(" ").slice(0, MAX_LIST_LENGTH) || undefined);
    suppliedByFiles.set(String(this.files), variables);
  }

  /** It lasts as long as the app, since a service may still use a value that a reload has replaced. */
  #keepMasked(name: string, value: string): void {
    if (this.#masked.has(`${name}=${value}`)) return;
    this.#masked.add(`${name}=${value}`);
    this.#secrets.keep([name], value);
  }

  #set(name: string, value: string | undefined): void {
    if (!this.#replaced.has(name)) this.#replaced.set(name, process.env[name]);
    if (value === undefined) delete process.env[name];
    else process.env[name] = value;
  }
}
