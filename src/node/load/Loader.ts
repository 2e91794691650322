import { adopt } from "../../../machines/config/adopt.js";
import { EMPTY, type Table } from "../../../machines/config/Table.js";
import type { AppControl } from "../../app/api/AppControl.js";
import { plainLayer, type Layer } from "../../config/Origins.js";
import { Environment } from "../sources/env/Environment.js";
import {
  settingsFromOverrides,
  settingsFromVariables,
  type TextSetting,
} from "../sources/env/textSettings.js";
import { Home, type HomeOptions } from "../files/Home.js";
import { assemble } from "./assemble.js";
import { Assembly } from "./Assembly.js";
import { toPath } from "./checkOptions.js";
import { keepUnchanged } from "./keepUnchanged.js";
import type { AcquireContext, LoadOptions } from "./LoadOptions.js";
import { mainSource, type MainSource } from "./mainSource.js";
import { Reading, READING, type ReadingPlan, type SourceFile } from "./Reading.js";

/** What the caller of one load may ask for. */
export type LoadPlan = Partial<Pick<ReadingPlan, "mayWrite" | "touch" | "problems">> & {
  /** Runs when the result is known to be good, just before it is applied. */
  beforeApply?: () => Promise<void>;
};

/** Loads one app's configuration, as often as it is asked to. */
export class Loader {
  readonly home: Home;
  /** The files of the last good load. */
  sources: readonly SourceFile[] = [];
  /** The latest pass over the files, good or not. */
  reading: Reading | undefined;
  readonly #control: AppControl;
  readonly #options: LoadOptions;
  readonly #environment: Environment;
  readonly #beneath: Layer[];
  readonly #main: MainSource;
  /** The built-in defaults as they were before any `.env` was read. */
  readonly #ownBuiltIn: Table;
  #filled: ReadonlySet<string> = new Set();
  #hasLoaded = false;

  constructor(control: AppControl, options: LoadOptions, findPackage: HomeOptions["findPackage"]) {
    const { application, directories = {}, dataDirectory, defaults = EMPTY } = options;
    const given = Object.entries(directories).filter(([, path]) => path !== undefined);
    this.home = new Home({
      name: application?.name,
      directories: Object.fromEntries(given.map(([kind, path]) => [kind, toPath(path)])),
      dataDirectory: dataDirectory && toPath(dataDirectory),
      findPackage,
    });
    this.#control = control;
    this.#options = options;
    this.#main = mainSource(control.app, options.configFile);
    this.#ownBuiltIn = control.config.builtIn;
    this.#environment = new Environment(options.environment);
    const lowest = plainLayer(adopt(defaults as Table), { kind: "default" });
    this.#beneath = [lowest, control.config.beginLoading()];
  }

  /** Loads everything, and applies it as one change or not at all. */
  async load({
    mayWrite = false,
    touch = () => {},
    problems,
    beforeApply,
  }: LoadPlan): Promise<void> {
    const reading = (this.reading = new Reading({
      ...this.#main,
      home: this.home,
      filled: this.#filled,
      envGiven: (main) => this.#envGiven(main),
      mayWrite,
      touch,
      problems,
    }));
    const assembly = new Assembly();
    const undoEnvironment = await this.#environment.load(reading);
    try {
      const builtIn = this.#builtIn();
      const settings = this.#settings();
      const context = this.#contextFor(reading);
      await assemble(assembly, {
        options: this.#options,
        context,
        builtIn,
        isEnvChosen: builtIn.env !== "development" || !!this.#environment.variables.NODE_ENV,
        beneath: this.#beneath,
        settings,
      });
      await beforeApply?.();
      // A reload that outlasts the app is dropped.
      if (!this.#hasLoaded || !this.#control.abort.reason) this.#apply(assembly, reading, builtIn);
    } catch (error) {
      this.#control.config.noteRefusedLoad(assembly.layers);
      undoEnvironment();
      throw error;
    }
  }

  /** `NODE_ENV` may have come from `.env`, or from the `environment` option. */
  #builtIn(): Table {
    const builtIn = this.#ownBuiltIn;
    const env = this.#options.environment && this.#environment.variables.NODE_ENV;
    return env ? { ...builtIn, env } : builtIn;
  }

  #settings(): TextSetting[] {
    const { envPrefix, overrides } = this.#options;
    return [
      ...settingsFromVariables(this.#environment, envPrefix),
      ...settingsFromOverrides(overrides),
    ];
  }

  /** The value of `{env}`: the `env` key, as far as it is known before any include is read. */
  #envGiven(main: Table): string {
    const setting = this.#settings().findLast(({ parts }) => /^env$/i.test(parts.join(".")));
    const tables = [this.#builtIn(), ...this.#beneath.map(({ data }) => data), main];
    const given = tables.map(({ env }) => env).findLast((env) => typeof env === "string");
    return setting?.text ?? given ?? "development";
  }

  #contextFor(reading: Reading): AcquireContext {
    const { home } = this;
    const { app } = this.#control;
    const context = {
      application: {
        get name() {
          return home.name;
        },
      },
      directories: home.directories,
      configFile: this.#options.configFile,
      get signal() {
        return app.signal;
      },
      defer: (cleanup: Parameters<AcquireContext["defer"]>[0]) => void app.defer(cleanup),
      [READING]: reading,
    };
    return context;
  }

  #apply(assembly: Assembly, reading: Reading, builtIn: Table): void {
    const store = this.#control.config;
    const { layers, config: merged, result: validated } = assembly;
    let config = store.withWrites(validated);
    if (this.#hasLoaded) config = adopt(keepUnchanged(config, store.stored) as Table, store.stored);
    this.sources = Object.freeze(reading.sources);
    this.#filled = reading.filled;
    this.#hasLoaded = true;
    store.applyLoad({ layers, merged, validated }, config, builtIn);
  }
}
