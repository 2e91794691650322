import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { openLoader } from "./openLoader.js";
import type { Call } from "./parseCall.js";
import { paint, print, printError } from "./terminal.js";

/** `appcore check`. It goes on past a bad include, so that one run shows every problem. */
export async function check(call: Call): Promise<void> {
  const { control, loader } = await openLoader(call);
  const errors: unknown[] = [];
  const onError = (error: unknown): void => void errors.push(error);
  await loader.load({ onError, onWarning: onError }).catch(onError);

  const sources = [...(loader.reading?.sources ?? [])];
  if (call.flags.dotenv) {
    sources.unshift({ file: resolve(".env"), status: existsSync(".env") ? "loaded" : "missing" });
  }
  for (const { file, status } of sources) {
    if (status === "loaded") print(`${paint("green", "read")}     ${file}`);
    else print(`${paint("yellow", "skipped")}  ${file} (missing)`);
  }
  if (!errors.length) return print("No problems found.");

  process.exitCode = 1;
  const { masker } = control.secrets;
  for (const error of errors) printError(error, masker);
}
