import { AppcoreError } from "../../../machines/AppcoreError.js";
import { controlOf } from "../../app/api/AppControl.js";
import type { AnyApp } from "../../app/api/AppTypes.js";
import { isThenable } from "../../app/base/platform.js";
import { checkFields } from "../../config/checkFields.js";
import { ProcessOwner, RULES, type RunOptions } from "./ProcessOwner.js";

/** Where the process remembers its owner, for the ESM and CommonJS copies alike. */
const OWNER = Symbol.for("appcore.run");

/**
 * Gives the process to an app: deadlines, signals, reports and the exit code. Resolves when the app
 * is running, and never rejects, because a failed start ends the process. Given a promise of an
 * app, it reports a failure to load in the same way. Only the first call's options count.
 */
export function run<App extends AnyApp>(
  app: App | PromiseLike<App>,
  options?: RunOptions<NoInfer<App>>,
): Promise<App> {
  if (isThenable(app)) {
    const owner = ownerOfProcess(options);
    owner.watchLoads();
    return Promise.resolve(app).then(run, (error) => owner.failLoad(error));
  }
  const control = controlOf(app);
  return ownerOfProcess(options)
    .adopt(control)
    .then(() => app);
}

function ownerOfProcess(given: RunOptions<never> | undefined): ProcessOwner {
  const options = { ...given };
  const slot = process as { [OWNER]?: ProcessOwner };
  // The first call's options are checked by the owner, which reports what is wrong with them.
  if (slot[OWNER]) checkFields(options, RULES, "run()");
  const owner = (slot[OWNER] ??= new ProcessOwner(options));
  if (options.job === undefined || options.job === owner.options.job) return owner;
  // To ignore it like the other options would be to exit with 0 and the work undone.
  throw new AppcoreError(
    "APPCORE_INVALID_ARGUMENT",
    "Only the first call of run() can take a job.",
  );
}
