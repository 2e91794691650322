import { AppcoreError } from "../../machines/AppcoreError.js";
import { formatKey, parseKey, type Path } from "../../machines/config/keys.js";
import type { Explanation } from "../config/Origins.js";
import { explainMasked } from "../inspect/stream/explainShownKey.js";
import { isError } from "../secrets/unpack.js";
import { toInlineToml } from "./format.js";
import { UsageError, type Call } from "./parseCall.js";
import { findProcess, type RunningProcess } from "./running/RunningProcess.js";
import { printWarning } from "./terminal.js";
import { withLoader, type Loading } from "./withLoader.js";

/** A configuration as it may be shown: one that the command has loaded, or that a process holds. */
export interface Settings {
  config(): Promise<unknown>;
  explain(path: Path): Promise<Explanation | undefined>;
}

/** Runs a command with the call's key, and the settings that its flags choose. */
export async function withSettings(
  call: Call,
  command: (call: Call, path: Path, settings: Settings) => Promise<void>,
): Promise<void> {
  const path = pathOf(call);
  if (!call.isRunning)
    return withLoader(call, async (_, loading) => command(call, path, await load(call, loading)));

  const running = await findProcess(call);
  await command(call, path, {
    config: () => running.ask("config"),
    explain: (path) => running.ask("explain", { path }),
  });
  await warnOfOlderTables(running, path);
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
    config: async () => (isMasked ? secrets.masker.data(config.stored) : config.stored),
    explain: async (path) =>
      isMasked ? explainMasked(control, path, "data") : config.explain(path),
  };
}

async function warnOfOlderTables(running: RunningProcess, path: Path): Promise<void> {
  for (const { service, value } of await running.ask("olderTables", { path })) {
    const key = path.length ? formatKey(path) : service;
    const held = value === undefined ? `without ${key}` : `with ${key} = ${toInlineToml(value)}`;
    const message = `Service ${JSON.stringify(service)} still runs on an older table, ${held}.`;
    printWarning({ message });
  }
}
