import { own, type Table } from "../../../../machines/config/Table.js";
import { parseDuration } from "../../../../machines/timeouts.js";
import type { Suspect } from "./Suspect.js";

/** A drain that uses up the whole of `shutdownTimeout`. */
export function* overlongDrain({ lifecycle }: Table): Iterable<Suspect> {
  const drain = parseDuration(own(lifecycle, "drainDelay"));
  const shutdown = parseDuration(own(lifecycle, "shutdownTimeout"));
  if (!drain || !shutdown || drain < shutdown) return;
  const effect =
    "It leaves no time for the cleanups. Make it shorter than lifecycle.shutdownTimeout.";
  yield { path: ["lifecycle", "drainDelay"], effect };
}
