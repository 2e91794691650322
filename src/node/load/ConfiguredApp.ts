import type { Appcore } from "../../app/api/AppTypes.js";
import type { AnyConfig } from "../../config/ConfigTypes.js";
import type { Directories } from "../files/directories.js";
import type { SourceFile } from "../sources/Reading.js";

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
}

/** An app that `prepare` made, or that has used `configure`. */
export interface ConfiguredApp<Config = AnyConfig> extends Appcore<Config>, Configured<Config> {}
