import type { StandardSchemaV1 } from "@standard-schema/spec";
import type { Table } from "../../../machines/config/Table.js";
import type { Plugin } from "../../app/api/AppTypes.js";
import type { AnyConfig } from "../../config/ConfigTypes.js";
import type { Directories } from "../files/directories.js";
import type { ConfigFile } from "../files/streams.js";
import type { VariableOptions } from "../sources/env/Environment.js";
import type { Override } from "../sources/env/textSettings.js";
import type { TomlNames } from "../sources/fileLayers.js";
import type { ConfiguredApp } from "./ConfiguredApp.js";

/** What an acquirer is given. `application.name` and `directories` throw if there is no name. */
export interface AcquireContext {
  readonly application: { readonly name: string };
  readonly directories: Directories;
  readonly configFile: ConfigFile | undefined;
  /** Aborts when the app stops or fails. */
  readonly signal: AbortSignal;
  /** Registers a cleanup. It runs when this load is refused or replaced, or the app stops. */
  defer(cleanup: (() => unknown) | Disposable | AsyncDisposable): void;
  /** A file's text, with the encodings and limits of any config file. It is listed and watched. */
  readonly readText: (path: string | URL) => Promise<string>;
  /** The main file and its includes, merged and frozen. They are watched, and keep their lines. */
  readonly readToml: (names?: Partial<TomlNames>) => Promise<Table>;
}

type Acquire = (context: AcquireContext) => object | PromiseLike<object>;

/** The options of `prepare` and `configure`. docs/configuration.md has the details. */
export interface LoadOptions {
  /** By default, the name in the nearest package.json. */
  application?: { name?: string | undefined } | undefined;
  /** Read in place of the discovered `general.toml`. It must exist. */
  configFile?: ConfigFile | undefined;
  /** More files above the main one. `findUp` takes the nearest in the working directory or above. */
  files?: readonly (string | URL | { findUp: string })[] | undefined;
  /** Edit a draft of the loaded config, in order. They run again at each reload. */
  configEdits?: readonly ((draft: AnyConfig) => unknown)[] | undefined;
  /** Supplies the data in place of the main file. */
  acquirer?: { acquire: Acquire } | Acquire | undefined;
  /** Folders to use in place of the platform's. */
  directories?: { [Kind in keyof Directories]?: string | URL } | undefined;
  /** Holds `configuration/general.toml`, the template. By default `data/` beside package.json. */
  dataDirectory?: string | URL | undefined;
  /** `true` loads `.env` into `process.env`, and an array those files. An object is read in its place. */
  environment?:
    | boolean
    | readonly (string | URL)[]
    | Readonly<Record<string, string | undefined>>
    | undefined;
  /** An `AsyncDisposableStack` that is to stop the app. */
  exits?: { defer(cleanup: () => Promise<void>): unknown } | undefined;
  /** A table beneath the files. */
  defaults?: object | undefined;
  /** With "SHOP", the variable `SHOP_DB__POOL_SIZE` sets `db.poolSize`. */
  envPrefix?: string | undefined;
  /** The keys of existing variables, secret files, `${NAME}` in `.env`, and empty variables. */
  variables?: VariableOptions | undefined;
  /** Settings such as "db.port=5433". */
  overrides?: readonly (string | Override)[] | undefined;
  /** Checks the result, fills in its defaults, and gives variables their types. */
  schema?: StandardSchemaV1 | undefined;
  /** Used as soon as the load has succeeded. The tables of services among them are checked in it. */
  plugins?: readonly Plugin<ConfiguredApp>[] | undefined;
  /** Reload when a source file changes or appears. */
  watch?: boolean | undefined;
}
