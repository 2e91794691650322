import { existsSync } from "node:fs";
import { AppcoreError } from "../../machines/AppcoreError.js";
import type { Call } from "./parseCall.js";
import { paint, print, printError, printWarning } from "./terminal.js";
import type { Loading } from "./withLoader.js";

/** `appcore check`. It goes on past a bad include, so that one run shows every problem. */
export async function check({ flags }: Call, { control, loader }: Loading): Promise<void> {
  const errors: unknown[] = [];
  const warnings: AppcoreError[] = [];
  const onError = (error: unknown): void => void errors.push(error);
  // A line of `.env` that was skipped has lost a setting for certain.
  const onWarning = (warning: AppcoreError): void =>
    void (warning.code === "APPCORE_DOTENV_LINE" ? errors : warnings).push(warning);
  await loader.load({ onError, onWarning }).catch(onError);

  const sources = [...(loader.latestPass?.sources ?? [])];
  for (const file of loader.setup.environment.files.toReversed()) {
    sources.unshift({ file, status: existsSync(file) ? "loaded" : "missing" });
  }
  for (const { file, status } of sources) {
    if (status === "loaded") print(`${paint("green", "read")}     ${file}`);
    else print(`${paint("yellow", "skipped")}  ${file} (missing)`);
  }
  if (
    flags.strict &&
    !flags.options &&
    !errors.length &&
    !sources.some(({ status }) => status === "loaded")
  ) {
    const message = "No file was read. Name the configuration with --file or --options.";
    warnings.push(new AppcoreError("APPCORE_SUSPECT_SETTING", message));
  }
  for (const warning of warnings) printWarning(warning);
  for (const error of errors) printError(error, control.secrets.masker);

  if (errors.length || (flags.strict && warnings.length)) process.exitCode = 1;
  if (errors.length) return;
  const count = warnings.length === 1 ? "1 warning" : `${warnings.length} warnings`;
  print(warnings.length ? `The configuration loads, with ${count}.` : "No problems found.");
}
