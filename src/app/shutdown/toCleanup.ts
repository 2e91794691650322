import { expected } from "../../../machines/AppcoreError.js";
import type { Listener } from "../base/Emitter.js";
import { ASYNC_DISPOSE, DISPOSE } from "../base/platform.js";

/** What `defer` was given, a function or a disposable, as a function. Throws on anything else. */
export function toCleanup(given: unknown, where = "defer()"): Listener {
  if (typeof given === "function") return given as Listener;
  const disposable = Object(given) as Record<symbol, unknown>;
  const dispose = disposable[ASYNC_DISPOSE] ?? disposable[DISPOSE];
  if (typeof dispose === "function") return () => (dispose as Listener).call(given);
  throw expected("APPCORE_INVALID_CALLBACK", `a function or disposable for ${where}`, given);
}
