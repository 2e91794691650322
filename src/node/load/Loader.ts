import { adopt } from "../../../machines/config/adopt.js";
import { diff } from "../../../machines/config/diff.js";
import { merge } from "../../../machines/config/merge.js";
import { EMPTY, type Table } from "../../../machines/config/Table.js";
import type { Core } from "../../app/Core.js";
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
import { LoadedOrigins } from "./LoadedOrigins.js";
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
  readonly #core: Core;
  readonly #options: LoadOptions;
  readonly #environment: Environment;
  readonly #origins: LoadedOrigins;
  readonly #beneath: Layer[];
  readonly #main: MainSource;
  /** The built-in defaults as they were before any `.env` was read. */
  readonly #ownBuiltIn: Table;
  #filled: ReadonlySet<string> = new Set();
  #hasLoaded = false;

  constructor(core: Core, options: LoadOptions, findPackage: HomeOptions["findPackage"]) {
    const { application, directories = {}, dataDirectory, defaults = EMPTY } = options;
    const given = Object.entries(directories).filter(([, path]) => path !== undefined);
    this.home = new Home({
      name: application?.name,
      directories: Object.fromEntries(given.map(([kind, path]) => [kind, toPath(path)])),
      dataDirectory: dataDirectory && toPath(dataDirectory),
      findPackage,
    });
    this.#core = core;
    this.#options = options;
    this.#main = mainSource(core.app, options.configFile);
    this.#ownBuiltIn = core.reader.builtIn;
    this.#environment = new Environment(options.environment);
    const lowest = plainLayer(adopt(defaults as Table), { kind: "default" });
    this.#origins = core.origins = new LoadedOrigins(core.origins, core.config);
    this.#beneath = [lowest, this.#origins.held];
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
      if (!this.#hasLoaded || !this.#core.fate.reason) this.#apply(assembly, reading, builtIn);
    } catch (error) {
      this.#origins.refused = assembly.config;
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
    const { app } = this.#core;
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
    const { config: held } = this.#core;
    const origins = this.#origins;
    const loaded = merge(assembly.result, [origins.fallback], true);
    let config = origins.written.carryOver(loaded, held);
    if (this.#hasLoaded) config = adopt(keepUnchanged(config, held) as Table, held);
    // The account comes first, so that a listener to this change can already explain it.
    origins.noteLoad(assembly);
    this.sources = Object.freeze(reading.sources);
    this.#filled = reading.filled;
    this.#hasLoaded = true;
    this.#write(config, builtIn);
  }

  /** The built-in defaults lie outside the chart, so a change to them is announced from here. */
  #write(config: Table, builtIn: Table): void {
    const { driver, journal, reader, watchers } = this.#core;
    const before = reader.builtIn;
    reader.addBuiltIn(builtIn);
    const after = reader.builtIn;
    watchers.note(diff(before, after, []));
    driver.write({ type: "config.load", config });
    if (after === before) return;
    journal.record({ type: "config", event: "config.load", changes: [], builtIn: after });
  }
}
