import { controlOf } from "../../app/api/AppControl.js";
import type { AnyApp } from "../../app/api/AppTypes.js";
import { isThenable } from "../../app/base/platform.js";
import { ProcessOwner } from "./ProcessOwner.js";
import { warnOfUnknownOptions, type RunOptions } from "./RunOptions.js";

/** Where the process remembers its owner, for the ESM and CommonJS copies alike. */
const OWNER = Symbol.for("appcore.run");

/**
 * Gives the process to an app: deadlines, signals, reports and the exit code. Resolves when the app
 * is running, and never rejects, because a failed start ends the process. Given a promise of an
 * app, it reports a failure to load in the same way. Only the first call's options count.
 */
export function run<App extends AnyApp>(
  app: App | PromiseLike<App>,
  options?: RunOptions,
): Promise<App> {
  if (isThenable(app)) {
    const owner = ownerOfProcess(options);
    return Promise.resolve(app).then(run, (error) => owner.failLoad(error));
  }
  const control = controlOf(app);
  return ownerOfProcess(options)
    .adopt(control)
    .then(() => app);
}

function ownerOfProcess(given: RunOptions | undefined): ProcessOwner {
  const options = given ?? {};
  warnOfUnknownOptions(options);
  return ((process as { [OWNER]?: ProcessOwner })[OWNER] ??= new ProcessOwner(options));
}
