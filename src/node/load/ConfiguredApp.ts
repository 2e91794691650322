import type { Key } from "../../../machines/config/keys.js";
import type { Appcore } from "../../app/api/AppTypes.js";
import type { AnyConfig } from "../../config/ConfigTypes.js";
import type { Explanation } from "../../config/Origins.js";
import type { Directories } from "../files/directories.js";
import type { SourceFile } from "../sources/LoadPass.js";

export interface SaveOptions {
  /** A file that the app loads. By default the last that sets the key, or else the main one. */
  file?: string | URL | undefined;
}

/** What loading adds to an app. */
export interface Configured<Config> {
  /** A live view of the config. A new key can be added; changing or deleting one throws. */
  readonly configuration: Config;
  /** The application's config, data, cache and state folders. */
  readonly directories: Directories;
  /** The files that the last good load read or found missing. */
  readonly sources: readonly SourceFile[];
  /** A path under `locations.data`, or else the data directory. Nothing is created. */
  provideDataLocation(...parts: string[]): string;
  /** The same for `locations.cache`. */
  provideCacheLocation(...parts: string[]): string;
  /** The same for `locations.state`. */
  provideStateLocation(...parts: string[]): string;
  /** Loads again. Resolves to false, and emits `config:error`, if the result was refused. */
  reload(): Promise<boolean>;
  /**
   * Writes one setting to a TOML file, unless the result would not load, and reloads. Text is typed as
   * a variable's is, and `undefined` removes the key. Resolves to `explain(key)`.
   */
  save(key: Key, value: unknown, options?: SaveOptions): Promise<Explanation>;
}

/** An app that `prepare` made, or that has used `configure`. */
export interface ConfiguredApp<Config = AnyConfig> extends Appcore<Config>, Configured<Config> {}
