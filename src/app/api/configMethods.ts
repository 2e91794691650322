import { AppcoreError, assertCallback, expected } from "../../../machines/AppcoreError.js";
import { assertTable, type Recipe } from "../../../machines/config/applyWrite.js";
import {
  formatKey,
  parseGivenKey,
  parseKey,
  type Key,
  type Path,
} from "../../../machines/config/keys.js";
import { isTable, type Table } from "../../../machines/config/Table.js";
import { browserOptions } from "../../config/browserOptions.js";
import type { Explanation } from "../../config/Origins.js";
import { findUnknownOption } from "../../config/unknownOption.js";
import { escapeCharacter } from "../../secrets/printable.js";
import type { AnyApp, Appcore } from "./AppTypes.js";
import { coreOf } from "./coreOf.js";
import type { Listener } from "../base/Emitter.js";
import { warn } from "../base/platform.js";

type KeyAndValue = [key: Key | undefined, value: unknown] | [value: unknown];

/** The keys that each app has warned of leaving out of its browser options. */
const withheldKeys = new WeakMap<object, ReadonlySet<string>>();

function writer(type: "config.set" | "config.reset" | "config.defaults") {
  return function (this: Appcore, ...args: KeyAndValue): Appcore {
    const [key, value] = args;
    coreOf(this).config.write(
      args.length > 1 ? { type, key: key as Key, value } : { type, value: key },
    );
    return this;
  };
}

/** The methods that read and write config. Their contracts are in AppTypes.ts. */
export const configMethods = {
  configure(this: Appcore, config?: Table, options?: unknown): void {
    if (config !== undefined) this.set(config);
    if (!isTable(options)) return;
    const unknown = findUnknownOption(options, ["schema"], "Appcore()");
    if (unknown) throw unknown;
    if (options.schema === undefined) return;
    const store = coreOf(this).config;
    const checked = store.useSchema(options.schema);
    if (!checked) return;
    // An async schema cannot throw at the constructor's caller, so it fails the start.
    this.use(function schema() {
      return checked;
    });
  },

  get(this: Appcore, key?: Key): unknown {
    return coreOf(this).config.read(parseKey(key));
  },

  set: writer("config.set"),
  reset: writer("config.reset"),
  defaults: writer("config.defaults"),

  unset(this: Appcore, ...args: [Key] | []): Appcore {
    coreOf(this).config.write({ type: "config.unset", ...(args.length && { key: args[0]! }) });
    return this;
  },

  revert(this: Appcore, ...args: [Key] | []): Appcore {
    coreOf(this).config.revert(args.length ? parseGivenKey(args[0]) : []);
    return this;
  },

  setLayer(
    this: Appcore,
    name: string,
    table: unknown,
    options: { secret?: boolean } = {},
  ): Appcore {
    if (typeof name !== "string" || !name)
      throw expected("APPCORE_INVALID_ARGUMENT", "a name for the layer", name);
    if (!isTable(options))
      throw expected("APPCORE_INVALID_ARGUMENT", "options for setLayer()", options);
    const unknown = findUnknownOption(options, ["secret"], "setLayer()");
    if (unknown) throw unknown;
    coreOf(this).config.setLayer(name, table, !!options.secret);
    return this;
  },

  update(this: Appcore, recipe: Recipe): Appcore {
    coreOf(this).config.write({ type: "config.update", recipe });
    return this;
  },

  watch(this: Appcore, ...args: [Key | undefined, Listener] | [Listener]): () => void {
    const [key, listener] =
      args.length === 1 && typeof args[0] === "function" ? [[], args[0]] : args;
    assertCallback(listener, "watch");
    const { code, config } = coreOf(this);
    return config.watch(parseKey(key as Key), (...values) =>
      code.runListener(listener as Listener, values),
    );
  },

  explain(this: Appcore, key?: Key): Explanation {
    return coreOf(this).config.explain(parseKey(key));
  },

  getBrowserOptions(this: Appcore): Table {
    const { config, secrets } = coreOf(this);
    const { masker } = secrets;
    const told = withheldKeys.get(this) ?? new Set();
    const keys = new Set<string>();
    const onWithheld = (path: Path): void => void keys.add(formatKey(path.map(masker.key)));
    const options = browserOptions(this.get(), config.layers, secrets.fromSecretLayers, {
      masker,
      onWithheld,
    });
    const untold = [...keys].filter((key) => !told.has(key));
    if (!untold.length) return options;
    withheldKeys.set(this, keys);
    const message = `These look secret, and are not sent to the browser: ${untold.join(", ")}. List a key in browserKeys to send it, or in secretKeys to end this warning.`;
    warn(new AppcoreError("APPCORE_SUSPECT_SETTING", message));
    return options;
  },

  setBrowserOption(this: Appcore, ...args: KeyAndValue): Appcore {
    if (args.length > 1)
      return this.set(["browserOptions", ...parseGivenKey(args[0] as Key)], args[1]);
    if (args[0] === undefined) return this;
    assertTable(args[0]);
    return this.set("browserOptions", args[0]);
  },
};

/** An app's browser options as JSON that is safe inside a `<script>`. A BigInt becomes text. */
export function serializeBrowserOptions(app: AnyApp): string {
  const json = JSON.stringify(coreOf(app).app.getBrowserOptions(), (_, value: unknown) =>
    typeof value === "bigint" ? String(value) : value,
  );
  return json.replace(/[<>&\u2028\u2029]/g, escapeCharacter);
}
