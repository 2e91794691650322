import { AppcoreError } from "../../../machines/AppcoreError.js";
import { adopt } from "../../../machines/config/adopt.js";
import { spell } from "../../../machines/config/keys.js";
import { EMPTY, isTable, own, type Table } from "../../../machines/config/Table.js";
import { parseDuration, toTimeout } from "../../../machines/timeouts.js";
import type { AppControl } from "../../app/api/AppControl.js";
import { AppSchema } from "../../config/AppSchema.js";
import { Home, type HomeOptions } from "../files/Home.js";
import { openMainFile, type MainFile } from "../files/streams.js";
import { Environment } from "../sources/env/Environment.js";
import {
  settingsFromOverrides,
  settingsFromVariables,
  type TextSetting,
} from "../sources/env/textSettings.js";
import { bareWord, literal } from "../sources/env/typeText.js";
import type { LoadOptions } from "./LoadOptions.js";

/** All that a load knows before it has read a config file. An app has one, for all its loads. */
export class LoadSetup {
  readonly control: AppControl;
  readonly options: LoadOptions;
  readonly home: Home;
  readonly environment: Environment;
  readonly main: MainFile | undefined;
  readonly schema: AppSchema | undefined;
  /** The option `defaults`. */
  readonly defaults: Table;
  /** What `defaults()` had offered before the first load. */
  readonly earlyDefaults: Table;
  /** The variables, then the overrides, as `readSettings` last found them. */
  settings: readonly TextSetting[] = [];
  /** The built-in defaults as they were before any `.env` was read. */
  readonly #ownBuiltIn: Table;

  constructor(control: AppControl, options: LoadOptions, findPackage: HomeOptions["findPackage"]) {
    const { configFile, defaults = EMPTY } = options;
    this.control = control;
    this.options = options;
    this.home = new Home({ ...options, findPackage });
    this.main = configFile === undefined ? undefined : openMainFile(control.app, configFile);
    this.#ownBuiltIn = control.config.builtIn;
    this.environment = new Environment(control.secrets, options.environment, options.variables);
    this.defaults = adopt(defaults as Table);
    control.config.endFirstConfig();
    const { lower } = control.config.stack;
    this.earlyDefaults = lower.defaults;
    this.schema = lower.schema ?? (options.schema && new AppSchema(options.schema));
    if (options.schema && options.schema !== this.schema!.validator) {
      const message =
        "The app has a schema already. Give it to Appcore() or to configure(), not to both.";
      throw new AppcoreError("APPCORE_INVALID_ARGUMENT", message);
    }
  }

  readSettings(): void {
    const { envPrefix, overrides } = this.options;
    this.environment.maskListedKeys();
    this.settings = [
      ...settingsFromVariables(this.environment, envPrefix),
      ...settingsFromOverrides(overrides),
    ];
  }

  /** `NODE_ENV` may have come from `.env`, or from the option `environment`. */
  get builtIn(): Table {
    const builtIn = this.#ownBuiltIn;
    const env = (this.options.environment && this.environment.variables.NODE_ENV) || builtIn.env;
    return typeof env === "string" ? { ...builtIn, env: bareWord(env) || "development" } : builtIn;
  }

  /** The value of `{env}` in a path. Of the files, only the main one's own data counts. */
  envName(main: Table): string {
    const inTables = [
      this.earlyDefaults,
      this.defaults,
      this.control.config.stack.lower.first,
      main,
    ]
      .map(({ env }) => env)
      .findLast((env) => typeof env === "string" || isTable(env));
    const setting = this.settings.findLast(({ parts }) => spell(parts) === "env");
    const inSettings = setting && bareWord(String(setting.value));
    // A user's own `[env]` table is not a name, and leaves the built-in one in force.
    const given = isTable(inTables) ? undefined : (inSettings ?? inTables);
    return [given, this.builtIn.env].find((env) => typeof env === "string") ?? "development";
  }

  /** `lifecycle.startTimeout` in milliseconds, or `fallback` if it is not set. Undefined for no limit. */
  startTimeout(fallback?: number): number | undefined {
    const tables = [this.defaults, this.control.config.stored];
    const inTables = tables.map(({ lifecycle }) => own(lifecycle, "startTimeout"));
    const inSettings = this.settings.flatMap(({ parts, value }) => {
      const key = spell(parts);
      const word = typeof value === "string" && bareWord(value);
      if (key === "lifecycle") return [own(word ? literal(word, "object") : value, "startTimeout")];
      if (key.replace(".", "") !== "lifecyclestarttimeout") return [];
      return word ? [word, Number(word)] : [value];
    });
    const given = [...inTables, ...inSettings]
      .map(parseDuration)
      .findLast((ms) => ms !== undefined);
    return toTimeout(given ?? fallback, "lifecycle.startTimeout");
  }
}
