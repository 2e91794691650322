import { AppcoreError, expected } from "../../../machines/AppcoreError.js";
import { isTable } from "../../../machines/config/Table.js";
import { warn } from "../../app/base/platform.js";
import { isPort } from "../../config/isPort.js";
import { findUnknownOption } from "../../config/unknownOption.js";
import type { Logger } from "../../inspect/log/Logger.js";

export interface ProbeAddress {
  port: number;
  /** `127.0.0.1` by default. In a container, use `0.0.0.0`. */
  host?: string | undefined;
}

export interface RunOptions {
  /** Keep the process up until a signal, even if the app fails, so that it can be looked at. */
  stayUp?: boolean | undefined;
  /** Where to serve `/ready` and `/live`, from the call of `run` until the exit. */
  probes?: ProbeAddress | undefined;
  /** Gets what `logTo` writes, and the reports that would otherwise go to standard error. */
  logger?: Logger | undefined;
}

/** Only a warning, since programs may pass an object that has other uses too. */
export function warnOfUnknownOptions(options: RunOptions): void {
  const complaint = findUnknownOption(options, ["stayUp", "probes", "logger"], "run()");
  if (complaint) warn(complaint);
}

export function checkProbeAddress(probes: unknown): asserts probes is ProbeAddress {
  const code = "APPCORE_INVALID_ARGUMENT";
  if (!isTable(probes)) throw expected(code, "{ port, host } as the option probes", probes);
  const complaint = findUnknownOption(probes, ["port", "host"], "probes");
  if (complaint) throw complaint;

  const { port, host } = probes;
  if (typeof port !== "number") throw expected(code, "a number as probes.port", port);
  if (!isPort(port)) {
    throw new AppcoreError(
      code,
      `probes.port must be a whole number from 0 to 65535, not ${port}.`,
    );
  }
  // Node takes an empty host to mean every interface.
  if (host !== undefined && (typeof host !== "string" || !host)) {
    throw expected(code, "a name or an address as probes.host", host);
  }
}
