import { AppcoreError } from "../../machines/AppcoreError.js";
import { formatKey, parseKey, type Path } from "../../machines/config/keys.js";
import { describeSource } from "../config/describeSource.js";
import type { Explanation } from "../config/Origins.js";
import { suggest } from "../config/unknownOption.js";
import { pathsIn } from "../inspect/stream/collectReport.js";
import { explainMasked } from "../inspect/stream/explainShownKey.js";
import { isError } from "../secrets/unpack.js";
import { toInlineToml, toJson, toToml } from "./format.js";
import { UsageError, type Call } from "./parseCall.js";
import { findProcess } from "./running/RunningProcess.js";
import { paint, print, printWarning } from "./terminal.js";
import { withLoader, type Loading } from "./withLoader.js";

/** A configuration as it may be shown: one that the command has loaded, or that a process holds. */
interface Settings {
  config(): unknown;
  explain(path: Path): Explanation | Promise<Explanation | undefined>;
}

/** `appcore config [KEY]` and `appcore explain KEY` */
export async function showSettings(call: Call): Promise<void> {
  const path = pathOf(call);
  if (!call.isRunning)
    return withLoader(call, async (_, loading) => show(call, path, await load(call, loading)));

  const running = await findProcess(call);
  await show(call, path, {
    config: () => running.ask("config"),
    explain: (path) => running.ask("explain", { path }),
  });
  for (const { service, value } of await running.ask("olderTables", { path })) {
    const key = path.length ? formatKey(path) : service;
    const held = value === undefined ? `without ${key}` : `with ${key} = ${toInlineToml(value)}`;
    const message = `Service ${JSON.stringify(service)} still runs on an older table, ${held}.`;
    printWarning({ message });
  }
}

/** `appcore dirs`. It reads no configuration, since it is how people find a broken one. */
export function dirs(call: Call, { loader }: Loading): void {
  let directories;
  try {
    directories = { ...loader.setup.home.directories };
  } catch (error) {
    if ((error as AppcoreError).code !== "APPCORE_NO_APPLICATION_NAME") throw error;
    throw new UsageError("dirs needs an application's name. Give one with --app NAME.");
  }
  if (call.flags.json) return print(toJson(directories));
  for (const [kind, path] of Object.entries(directories)) print(`${kind.padEnd(8)}${path}`);
}

async function show({ command, flags }: Call, path: Path, settings: Settings): Promise<void> {
  if (command === "config") {
    const value = path.length ? (await lookUp(path, settings)).value : await settings.config();
    return print(flags.json ? toJson(value) : toToml(value));
  }
  const explanation = await lookUp(path, settings);
  if (flags.json) return print(toJson(explanation));
  print(`${formatKey(path)} = ${toInlineToml(explanation.value)}`);
  print(`  ${paint("green", "from")} ${describeSource(explanation.source!)}`);
  for (const { value, source } of explanation.overridden) {
    print(`  ${paint("dim", "overrides")} ${toInlineToml(value)} from ${describeSource(source)}`);
  }
}

async function lookUp(path: Path, settings: Settings): Promise<Explanation> {
  const explanation = await settings.explain(path);
  if (explanation?.value !== undefined) return explanation;
  const key = formatKey(path);
  const known = pathsIn((await settings.explain([]))?.value).map(formatKey);
  const advice = suggest(key, known) ?? "appcore config shows all the keys.";
  throw new UsageError(`There is no key ${key}. ${advice}`);
}

function pathOf({ operand }: Call): Path {
  try {
    return parseKey(operand);
  } catch (error) {
    throw new UsageError((error as AppcoreError).message);
  }
}

async function load({ flags }: Call, { control, loader }: Loading): Promise<Settings> {
  const { config, secrets } = control;
  await loader.load({ onWarning: printWarning }).catch((cause: unknown) => {
    // A schema's own code may throw, and quote a value.
    throw isError(cause) && !(cause instanceof AppcoreError)
      ? new Error(secrets.masker.message(cause))
      : cause;
  });
  const isMasked = !flags["show-secrets"];
  return {
    config: () => (isMasked ? secrets.masker.data(config.stored) : config.stored),
    explain: (path) => (isMasked ? explainMasked(control, path, "data") : config.explain(path)),
  };
}
