import { AppcoreError } from "../../../machines/AppcoreError.js";
import { controlOf } from "../../app/api/AppControl.js";
import type { AnyApp } from "../../app/api/AppTypes.js";
import { isThenable } from "../../app/base/platform.js";
import { Masker } from "../../secrets/Masker.js";
import { failedLoads } from "../prepare.js";
import { describeFailure } from "./describeFailure.js";
import { exitAfterOutput } from "./exit.js";
import { Supervisor } from "./Supervisor.js";

export interface RunOptions {
  /** Keep the process up until a signal, even if the app fails, so that it can be looked at. */
  stayUp?: boolean | undefined;
}

/** Where the process remembers its app, for the ESM and CommonJS copies alike. */
const OWNER = Symbol.for("appcore.run");

/**
 * Gives the process to an app: deadlines, signals, reports and the exit code. Resolves when the app
 * is running, and never rejects, because a failed start ends the process. Given a promise of an
 * app, it reports a failure to load in the same way.
 */
export function run<App extends AnyApp>(
  app: App | PromiseLike<App>,
  options: RunOptions = {},
): Promise<App> {
  if (isThenable(app)) return awaitApp(app).then((loaded) => run(loaded, options), exitWithReport);
  const control = controlOf(app);
  const owner: unknown = Reflect.get(process, OWNER);
  if (!owner) {
    Reflect.set(process, OWNER, control);
    new Supervisor(control, options?.stayUp ?? false).begin();
  } else if (owner !== control) {
    const message = "run() has given this process to another app. Mount this one in it with use().";
    throw new AppcoreError("APPCORE_INVALID_ARGUMENT", message);
  }
  return new Promise((resolve) => control.app.running(() => resolve(app)));
}

/** Until there is an app, a signal has nothing to clean up, and an idle process is stuck. */
async function awaitApp<App>(app: PromiseLike<App>): Promise<App> {
  const exit = (): void => process.exit();
  const stuck = (): void => {
    const message = "Loading can never finish: nothing is left for it to wait for.";
    void exitWithReport(new AppcoreError("APPCORE_STUCK", message));
  };
  process.on("SIGINT", exit).on("SIGTERM", exit).once("beforeExit", stuck);
  try {
    return await app;
  } finally {
    process.off("SIGINT", exit).off("SIGTERM", exit).off("beforeExit", stuck);
  }
}

function exitWithReport(error: unknown): Promise<never> {
  const control = failedLoads.get(Object(error));
  process.exitCode = 1;
  process.stderr.write(
    describeFailure(
      { heading: "The app failed to start", error },
      control?.secrets.masker ?? new Masker(),
    ),
  );
  return exitAfterOutput();
}
