import { controlOf } from "../app/api/AppControl.js";
import type { AnyApp, Appcore, NamedPlugin } from "../app/api/AppTypes.js";
import type { AnyConfig } from "../config/ConfigTypes.js";
import type { Directories } from "./files/directories.js";
import { entryScript, findPackage } from "./files/findPackage.js";
import { accretiveView } from "./load/accretiveView.js";
import { checkOptions } from "./load/checkOptions.js";
import { Loader } from "./load/Loader.js";
import type { LoadOptions } from "./load/LoadOptions.js";
import { provideLocation } from "./load/locations.js";
import type { SourceFile } from "./load/Reading.js";
import { Reloader } from "./watch/Reloader.js";

interface Configured<Config> {
  /** A live view of the config. A new key can be added; changing or deleting one throws. */
  readonly configuration: Config;
  readonly directories: Directories;
  /** The files that the last good load read or found missing. */
  readonly sources: readonly SourceFile[];
  /** A path under `locations.data`, or else the data directory. Nothing is created. */
  provideDataLocation(...parts: string[]): string;
  provideCacheLocation(...parts: string[]): string;
  provideStateLocation(...parts: string[]): string;
  /** Loads again. Resolves to false, and emits `config:error`, if the result was refused. */
  reload(): Promise<boolean>;
}

/** An app that `prepare` made, or that has used `configure`. */
export interface ConfiguredApp<Config = AnyConfig> extends Appcore<Config>, Configured<Config> {}

/** A plugin named `configuration` that loads an existing app's config. A failure fails the start. */
export function configure(options: LoadOptions = {}): NamedPlugin<AnyApp> {
  checkOptions(options);
  return { name: "configuration", start: (app) => load(app, options) };
}

/** The one implementation of `prepare` and `configure`. */
export async function load(app: AnyApp, options: LoadOptions): Promise<void> {
  const control = controlOf(app);
  const loader = new Loader(control, options, () => findPackage(entryScript()));
  const reloader = new Reloader(control, loader);
  const { home } = loader;
  control.loader = {
    get applicationName() {
      return home.nameIfAny;
    },
    include: () => reloader.reload(),
  };

  const members: Configured<AnyConfig> = {
    configuration: accretiveView(control),
    directories: home.directories,
    get sources() {
      return loader.sources;
    },
    provideDataLocation: (...parts) => provideLocation(control, home, "data", parts),
    provideCacheLocation: (...parts) => provideLocation(control, home, "cache", parts),
    provideStateLocation: (...parts) => provideLocation(control, home, "state", parts),
    reload: () => reloader.reload(),
  };
  for (const name of Object.keys(members) as (keyof typeof members)[]) {
    Object.defineProperty(app, name, { configurable: true, get: () => members[name] });
  }

  options.exits?.defer(() => app.stop());
  await reloader.start(options.watch ?? false);
}
