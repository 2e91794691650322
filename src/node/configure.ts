import { controlOf } from "../app/api/AppControl.js";
import type { AnyApp, NamedPlugin } from "../app/api/AppTypes.js";
import { serviceTablesOf } from "../app/api/use.js";
import type { AnyConfig } from "../config/ConfigTypes.js";
import { entryScript, findPackage } from "./files/findPackage.js";
import { addOnlyView } from "./load/addOnlyView.js";
import { checkOptions } from "./load/checkOptions.js";
import type { Configured, ConfiguredApp } from "./load/ConfiguredApp.js";
import { Loader } from "./load/Loader.js";
import type { LoadOptions } from "./load/LoadOptions.js";
import { locationProvider } from "./load/locations.js";
import type { PendingLoad } from "./load/pendingLoads.js";
import { Reloader } from "./watch/Reloader.js";

/** A plugin named `configuration` that loads an existing app's config. A failure fails the start. */
export function configure(options: LoadOptions = {}): NamedPlugin<AnyApp> {
  checkOptions(options);
  return { name: "configuration", start: (app) => load(app, options) };
}

/** The one implementation of `prepare` and `configure`. `onStep` follows the first load. */
export async function load(
  app: AnyApp,
  options: LoadOptions,
  onStep?: (load: PendingLoad) => void,
): Promise<void> {
  const control = controlOf(app);
  const { plugins = [], watch = false } = options;
  // A bad plugin is refused before any file is read or copied.
  serviceTablesOf(app, plugins);
  const loader = new Loader(control, options, () => findPackage(entryScript()));
  const reloader = new Reloader(loader);
  const { home } = loader.setup;
  const { owner } = control.code;
  if (owner) owner.describeProgress = () => loader.step && `waiting for ${loader.step}`;
  control.loader = reloader;

  const members: Configured<AnyConfig> = {
    configuration: addOnlyView(control),
    directories: home.directories,
    get sources() {
      return loader.lastGood?.sources ?? [];
    },
    provideDataLocation: locationProvider(control, home, "data"),
    provideCacheLocation: locationProvider(control, home, "cache"),
    provideStateLocation: locationProvider(control, home, "state"),
    reload: () => reloader.reload(),
    save: (key, value, saveOptions) => reloader.save(key, value, saveOptions),
  };
  for (const name of Object.keys(members) as (keyof typeof members)[]) {
    Object.defineProperty(app, name, { configurable: true, get: () => members[name] });
  }

  options.exits?.defer(() => app.stop());
  await reloader.start(watch, onStep);
  (app as ConfiguredApp).use(...plugins);
}
