import type { Table } from "../../../machines/config/Table.js";
import type { Directories } from "../files/directories.js";

/** A path, a file URL, or a Node or web stream. */
export type ConfigFile = string | URL | AsyncIterable<unknown> | { getReader(): unknown };

export interface TomlNames {
  /** The file to look for in the config directory, or an absolute path. */
  readonly mainFilename: string;
  /** The key that lists a file's includes. */
  readonly includesName: string;
}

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
