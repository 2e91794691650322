import { AppcoreError } from "../../../machines/AppcoreError.js";
import { adopt } from "../../../machines/config/adopt.js";
import { EMPTY, own, type Table } from "../../../machines/config/Table.js";
import type { AppControl } from "../../app/api/AppControl.js";
import { serviceTablesOf } from "../../app/api/use.js";
import { Deadline, type Limit } from "../../app/base/Deadline.js";
import type { ServiceTables } from "../../config/ConfigLoader.js";
import { invalidConfig } from "../../config/invalidConfig.js";
import { plainLayer, type Layer } from "../../config/Origins.js";
import { importEnvPaths } from "../files/directories.js";
import { FileReader } from "../files/FileReader.js";
import { Home, type HomeOptions } from "../files/Home.js";
import { bareWord } from "../sources/env/typeText.js";
import { Environment } from "../sources/env/Environment.js";
import {
  settingsFromOverrides,
  settingsFromVariables,
  type TextSetting,
} from "../sources/env/textSettings.js";
import { Reading, type ReadingOptions, type SourceFile } from "../sources/Reading.js";
import type { MainFile } from "../sources/toml/tomlLayers.js";
import { acquire } from "./acquire.js";
import { assemble } from "./assemble.js";
import { Assembly } from "./Assembly.js";
import { envName, startTimeout } from "./beforeLoading.js";
import { toPath } from "./checkOptions.js";
import { keepUnchanged } from "./keepUnchanged.js";
import type { LoadOptions } from "./LoadOptions.js";
import { LoadWarnings } from "./LoadWarnings.js";
import { openMainFile } from "./openMainFile.js";

/** How long to wait for a pipe, unless `lifecycle.startTimeout` is set. */
const PIPE_TIMEOUT = 30_000;

/** A reload gets this long, or `lifecycle.startTimeout` if that is longer. */
const RELOAD_TIMEOUT = 30_000;

/** What the caller of one load may ask for. */
export interface LoadPlan extends Partial<Pick<ReadingOptions, "track" | "onError">> {
  mayCopyTemplate?: boolean;
  /** Takes the warnings, in place of the process. */
  onWarning?: (warning: AppcoreError) => void;
  /** Is called whenever `step` has changed. */
  onStep?: (() => void) | undefined;
  /** Is given `Reading.losses`. If it returns true, the load ends with no change, error or warning. */
  isMidSave?: (losses: readonly string[]) => boolean;
  /** Runs when the result is known to be good, just before it is applied. */
  beforeApply?: (() => Promise<void>) | undefined;
}

/** A load that passed every check. */
interface GoodLoad {
  assembly: Assembly;
  reading: Reading;
  sources: readonly SourceFile[];
  builtIn: Table;
  services: ServiceTables;
}

/** Loads one app's configuration, as often as it is asked to. */
export class Loader {
  readonly home: Home;
  readonly environment: Environment;
  /** The tables of the services that the app has used. The app keeps this map up to date. */
  services: ServiceTables | undefined;
  /** The latest pass over the files, good or not. */
  reading: Reading | undefined;
  #step: string | undefined;
  readonly #control: AppControl;
  readonly #options: LoadOptions;
  readonly #fileReader: FileReader;
  readonly #warnings: LoadWarnings;
  readonly #beneath: Layer[];
  readonly #main: MainFile | undefined;
  /** The built-in defaults as they were before any `.env` was read. */
  readonly #ownBuiltIn: Table;
  #last: GoodLoad | undefined;
  /** The variables and overrides of the latest load. */
  #settings: readonly TextSetting[] = [];

  constructor(control: AppControl, options: LoadOptions, findPackage: HomeOptions["findPackage"]) {
    const { application, directories = {}, dataDirectory, configFile, defaults = EMPTY } = options;
    const given = Object.entries(directories).filter(([, path]) => path !== undefined);
    this.home = new Home({
      name: application?.name,
      directories: Object.fromEntries(given.map(([kind, path]) => [kind, toPath(path)])),
      dataDirectory: dataDirectory && toPath(dataDirectory),
      findPackage,
    });
    this.#control = control;
    this.#options = options;
    this.#main = configFile === undefined ? undefined : openMainFile(control.app, configFile);
    this.#ownBuiltIn = control.config.builtIn;
    this.environment = new Environment(control.secrets, options.environment, options.variables);
    this.#warnings = new LoadWarnings(control);
    this.#fileReader = new FileReader({
      signal: () => control.app.signal,
      timeout: () => this.#startTimeoutOr(PIPE_TIMEOUT),
    });
    const lowest = plainLayer(adopt(defaults as Table), { kind: "default" });
    this.#beneath = [lowest, control.config.beginLoading()];
  }

  /** The files of the last good load. */
  get sources(): readonly SourceFile[] {
    return this.#last?.sources ?? [];
  }

  /** What the load under way is waiting for, such as "the acquirer". Undefined between loads. */
  get step(): string | undefined {
    return this.#step;
  }

  /** `lifecycle.startTimeout` in milliseconds, as far as it is known without the files. */
  get startTimeout(): number | undefined {
    return this.#startTimeoutOr(undefined);
  }

  /** Whether another load would make no difference to any of the app's services. */
  get coversServices(): boolean {
    if (!this.#last) return false;
    const { services, assembly } = this.#last;
    return [...(this.services ?? [])].every(([name, schema]) => {
      if (schema) return services.get(name) === schema;
      // Without a schema a service needs only its table, which the app's schema may have stripped.
      return (
        services.has(name) || !this.#options.schema || own(assembly.config, name) === undefined
      );
    });
  }

  /** Loads everything, and applies it as one change or not at all. */
  async load(plan: LoadPlan): Promise<void> {
    const { track = () => {}, onError, onWarning, onStep, isMidSave, beforeApply } = plan;
    const previous = this.#last?.reading;
    const reading = new Reading({ fileReader: this.#fileReader, previous, track, onError });
    this.reading = reading;
    const assembly = new Assembly();
    const restoreEnvironment = this.environment.checkpoint();
    let isOver = false;
    const beginStep = (step: string): void => {
      if (isOver) throw new AppcoreError("APPCORE_TIMEOUT", "This reload has been given up.");
      this.#step = step;
      onStep?.();
    };
    const work = this.#assemble(assembly, reading, plan.mayCopyTemplate ?? false, beginStep);
    const [outcome] = await Promise.allSettled([previous ? this.#inTime(work) : work]);
    isOver = true;
    this.#step = undefined;
    onStep?.();
    if (isMidSave?.(reading.losses())) return restoreEnvironment();
    try {
      if (outcome.status === "rejected") throw outcome.reason;
      await beforeApply?.();
      // A reload that outlasts the app is dropped.
      if (!this.#last || !this.#control.hasGivenUp) this.#apply(outcome.value);
    } catch (error) {
      this.#control.config.noteRefusedLoad(assembly.layers);
      restoreEnvironment();
      throw error;
    } finally {
      this.#warnings.tell(reading, onWarning);
    }
  }

  /** A reload that hangs, as on a secret store, must not hold back every later change. */
  #inTime(work: Promise<GoodLoad>): Promise<GoodLoad> {
    const key = "lifecycle.startTimeout";
    const ms = this.#startTimeoutOr(RELOAD_TIMEOUT);
    const limit = ms === undefined ? undefined : { ms: Math.max(ms, RELOAD_TIMEOUT), key };
    return new Promise((resolve, reject) => {
      const giveUp = (passed: Limit): void => {
        const message = `The reload was still waiting for ${this.#step} after ${passed.ms} ms. If it needs longer, raise ${key}.`;
        reject(new AppcoreError("APPCORE_TIMEOUT", message, { key }));
      };
      const deadline = new Deadline(this.#control.background, limit, giveUp, "never");
      void work.then(resolve, reject).then(() => deadline.cancel());
    });
  }

  async #assemble(
    assembly: Assembly,
    reading: Reading,
    mayCopyTemplate: boolean,
    beginStep: (step: string) => void,
  ): Promise<GoodLoad> {
    const options = this.#options;
    const { app, config: store, secrets } = this.#control;
    this.#readSettings();
    if (this.environment.files.length) {
      beginStep(".env");
      await this.environment.load(reading);
      this.#readSettings();
    }
    await importEnvPaths();
    const builtIn = this.#builtIn();
    const settings = this.#settings;
    beginStep(options.acquirer ? "the acquirer" : "the configuration files");
    const acquired = await acquire(app, options, {
      reading,
      mayCopyTemplate,
      home: this.home,
      main: this.#main,
      envName: (main) =>
        envName(builtIn, [...this.#beneath.map(({ data }) => data), main], settings),
    });
    // Taken this late, so that the services used on the lines after `configure` need no second load.
    const services = this.#serviceTables();
    await assemble(assembly, {
      options,
      store,
      reading,
      environment: this.environment,
      builtIn,
      acquired,
      settings,
      services,
      isEnvChosen: builtIn.env !== "development" || !!this.environment.variables.NODE_ENV,
      beneath: this.#beneath,
      covered: this.#last?.services,
      beginStep,
    });
    if (!assembly.complaints.length)
      return { assembly, reading, sources: reading.sources, builtIn, services };
    // The masker must know the refused values first, since a validator may have quoted them.
    store.noteRefusedLoad(assembly.layers);
    throw invalidConfig(assembly.complaints, secrets.masker);
  }

  #startTimeoutOr(fallback: number | undefined): number | undefined {
    const { defaults = EMPTY } = this.#options;
    return startTimeout([defaults as Table, this.#control.config.stored], this.#settings, fallback);
  }

  #readSettings(): void {
    const { envPrefix, overrides } = this.#options;
    this.environment.maskListedKeys();
    this.#settings = [
      ...settingsFromVariables(this.environment, envPrefix),
      ...settingsFromOverrides(overrides),
    ];
  }

  /** The option `plugins` is used only after the first load, which must cover it all the same. */
  #serviceTables(): ServiceTables {
    if (this.#last) return new Map(this.services ?? this.#last.services);
    const planned = serviceTablesOf(this.#control.app, this.#options.plugins ?? []);
    return new Map([...planned, ...(this.services ?? [])]);
  }

  /** `NODE_ENV` may have come from `.env`, or from the `environment` option. */
  #builtIn(): Table {
    const builtIn = this.#ownBuiltIn;
    const env = (this.#options.environment && this.environment.variables.NODE_ENV) || builtIn.env;
    return typeof env === "string" ? { ...builtIn, env: bareWord(env) || "development" } : builtIn;
  }

  #apply(load: GoodLoad): void {
    const store = this.#control.config;
    const { layers, config: merged, result: validated } = load.assembly;
    let config = store.withWrites(validated);
    if (this.#last) config = adopt(keepUnchanged(config, store.stored) as Table, store.stored);
    this.#last = load;
    this.environment.noteApplied();
    store.applyLoad({ layers, merged, validated }, config, load.builtIn);
  }
}
