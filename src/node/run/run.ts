import type { AnyApp } from "../../app/AppTypes.js";
import type { Core } from "../../app/Core.js";
import { coreOf } from "../../app/coreOf.js";
import { isThenable } from "../../app/platform.js";
import { Masker } from "../../options/Masker.js";
import { describeFailure } from "./describeFailure.js";
import { exitAfterOutput } from "./exit.js";
import { Supervisor } from "./Supervisor.js";

export interface RunOptions {
  /** Keep the process up until a signal, even if the app fails, so that it can be looked at. */
  stayUp?: boolean | undefined;
}

const supervised = new WeakSet<Core>();

/**
 * Gives the process to an app: deadlines, signals, reports and the exit code. Resolves when the app
 * is running, and never rejects, because a failed start ends the process. Given a promise of an
 * app, it reports a failure to load in the same way.
 */
export function run<App extends AnyApp>(
  app: App | PromiseLike<App>,
  options: RunOptions = {},
): Promise<App> {
  if (isThenable(app))
    return Promise.resolve(app).then((loaded) => run(loaded, options), exitWithReport);
  const core = coreOf(app);
  if (!supervised.has(core)) new Supervisor(core, options.stayUp ?? false).begin();
  supervised.add(core);
  return new Promise((resolve) => core.app.running(() => resolve(app)));
}

function exitWithReport(error: unknown): Promise<never> {
  process.exitCode = 1;
  process.stderr.write(
    describeFailure({ heading: "The app failed to start", error }, new Masker()),
  );
  return exitAfterOutput();
}
