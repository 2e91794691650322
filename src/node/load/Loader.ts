import { AppcoreError } from "../../../machines/AppcoreError.js";
import { adopt } from "../../../machines/config/adopt.js";
import { EMPTY, own, type Table } from "../../../machines/config/Table.js";
import type { AppControl } from "../../app/api/AppControl.js";
import { serviceTablesOf } from "../../app/api/use.js";
import { Deadline, type Limit } from "../../app/base/Deadline.js";
import { AppSchema } from "../../config/AppSchema.js";
import type { ServiceTables } from "../../config/ConfigLoader.js";
import { FileReader } from "../files/FileReader.js";
import { Home, type HomeOptions } from "../files/Home.js";
import { bareWord } from "../sources/env/typeText.js";
import { Environment } from "../sources/env/Environment.js";
import type { Settings } from "../sources/env/Settings.js";
import {
  settingsFromOverrides,
  settingsFromVariables,
  type TextSetting,
} from "../sources/env/textSettings.js";
import { Reading, type ReadingOptions, type SourceFile } from "../sources/Reading.js";
import { acquire } from "./acquire.js";
import { assemble, type Assembled } from "./assemble.js";
import { envName, startTimeout } from "./beforeLoading.js";
import { toPath } from "./checkOptions.js";
import type { LoadOptions } from "./LoadOptions.js";
import { LoadWarnings } from "./LoadWarnings.js";
import { openMainFile, type MainFile } from "./openMainFile.js";

/** How long to wait for a pipe, unless `lifecycle.startTimeout` is set. */
const PIPE_TIMEOUT = 30_000;

/** A reload gets this long, or `lifecycle.startTimeout` if that is longer. */
const RELOAD_TIMEOUT = 30_000;

/** What the caller of one load may ask for. */
export interface LoadPlan extends Partial<Omit<ReadingOptions, "fileReader" | "previous">> {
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
interface GoodLoad extends Assembled {
  reading: Reading;
  sources: readonly SourceFile[];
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
  readonly #schema: AppSchema | undefined;
  /** The option `defaults`. */
  readonly #defaults: Table;
  /** What `defaults()` had offered before the first load. */
  readonly #earlyDefaults: Table;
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
    this.#defaults = adopt(defaults as Table);
    control.config.endFirstConfig();
    const { lower } = control.config.stack;
    this.#earlyDefaults = lower.defaults;
    this.#schema = lower.schema ?? (options.schema && new AppSchema(options.schema));
    if (options.schema && options.schema !== this.#schema!.validator) {
      const message =
        "The app has a schema already. Give it to Appcore() or to configure(), not to both.";
      throw new AppcoreError("APPCORE_INVALID_ARGUMENT", message);
    }
  }

  /** The variables and overrides of the last good load. */
  get settings(): Settings | undefined {
    return this.#last?.settings;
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
    const { services } = this.#last;
    const { merged } = this.#control.config.stack;
    return [...(this.services ?? [])].every(([name, schema]) => {
      if (schema) return services.get(name) === schema;
      // Without a schema a service needs only its table, which the app's schema may have stripped.
      return services.has(name) || !this.#schema || own(merged, name) === undefined;
    });
  }

  /** Loads everything, and applies it as one change or not at all. */
  async load(plan: LoadPlan): Promise<void> {
    const reading = (this.reading = this.#beginReading(plan));
    const restoreEnvironment = this.environment.checkpoint();
    const [outcome] = await Promise.allSettled([this.#assembleInTime(reading, plan)]);
    if (plan.isMidSave?.(reading.losses())) return restoreEnvironment();
    try {
      if (outcome.status === "rejected") throw outcome.reason;
      await plan.beforeApply?.();
      // A reload that outlasts the app is dropped.
      if (!this.#last || !this.#control.hasGivenUp) await this.#apply(outcome.value);
    } catch (error) {
      restoreEnvironment();
      throw error;
    } finally {
      this.#warnings.tell(reading, plan.onWarning);
    }
  }

  /** Throws as `load` would, and applies nothing. `above` is laid over every layer. */
  async check(plan: LoadPlan, above?: Table): Promise<void> {
    const restoreEnvironment = this.environment.checkpoint();
    await this.#assembleInTime(this.#beginReading(plan), plan, above).finally(restoreEnvironment);
  }

  #beginReading(plan: LoadPlan): Reading {
    const { track = () => {}, onError } = plan;
    const previous = this.#last?.reading;
    return new Reading({ ...plan, track, onError, fileReader: this.#fileReader, previous });
  }

  async #assembleInTime(reading: Reading, plan: LoadPlan, above?: Table): Promise<GoodLoad> {
    let isOver = false;
    const beginStep = (step: string | undefined): void => {
      if (isOver) throw new AppcoreError("APPCORE_TIMEOUT", "This reload has been given up.");
      this.#step = step;
      plan.onStep?.();
    };
    const work = this.#assemble(reading, plan.mayCopyTemplate ?? false, beginStep, above);
    try {
      return await (this.#last ? this.#inTime(work) : work);
    } finally {
      beginStep(undefined);
      isOver = true;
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
    reading: Reading,
    mayCopyTemplate: boolean,
    beginStep: (step: string) => void,
    above: Table | undefined,
  ): Promise<GoodLoad> {
    const options = this.#options;
    const { app, config: store } = this.#control;
    this.#readSettings();
    if (this.environment.files.length) {
      beginStep(".env");
      await this.environment.load(reading);
      this.#readSettings();
    }
    const builtIn = this.#builtIn();
    const settings = this.#settings;
    beginStep(options.acquirer ? "the acquirer" : "the configuration files");
    const acquired = await acquire(app, options, {
      reading,
      mayCopyTemplate,
      home: this.home,
      main: this.#main,
      envName: (main) =>
        envName(
          builtIn,
          [this.#earlyDefaults, this.#defaults, store.stack.lower.first, main],
          settings,
        ),
    });
    // Taken this late, so that the services used on the lines after `configure` need no second load.
    const services = this.#serviceTables();
    const assembled = await assemble({
      schema: this.#schema,
      defaults: this.#defaults,
      earlyDefaults: this.#earlyDefaults,
      edits: options.configEdits ?? [],
      above,
      store,
      reading,
      environment: this.environment,
      builtIn,
      acquired,
      settings,
      services,
      isEnvChosen: builtIn.env !== "development" || !!this.environment.variables.NODE_ENV,
      covered: this.#last?.services,
      beginStep,
    });
    return { ...assembled, reading, sources: reading.sources, services };
  }

  #startTimeoutOr(fallback: number | undefined): number | undefined {
    return startTimeout([this.#defaults, this.#control.config.stored], this.#settings, fallback);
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

  async #apply(load: GoodLoad): Promise<void> {
    const last = this.#last;
    // Set first, since a watcher of this change may look at the sources.
    this.#last = load;
    try {
      await load.apply();
    } catch (error) {
      this.#last = last;
      throw error;
    }
    this.environment.noteApplied();
  }
}
