import type { StandardSchemaV1 } from "@standard-schema/spec";
import { AppcoreError } from "../../machines/AppcoreError.js";
import { allowLateStart, controlOf, type AppControl } from "../app/api/AppControl.js";
import { Appcore } from "../app/api/Appcore.js";
import type { TakesInput } from "../app/api/AppTypes.js";
import { RUNS_IN_ANY_STATE } from "../app/api/use.js";
import { nextTask } from "../app/base/nextTask.js";
import { warn } from "../app/base/platform.js";
import type { AnyConfig } from "../config/ConfigTypes.js";
import { concealInner } from "../secrets/concealInner.js";
import { load } from "./configure.js";
import { checkOptions } from "./load/checkOptions.js";
import type { ConfiguredApp } from "./load/ConfiguredApp.js";
import type { LoadOptions } from "./load/LoadOptions.js";
import { announceStep, failedLoads } from "./load/pendingLoads.js";

/**
 * Makes an app with its configuration loaded, or rejects. Give it plugins in the option
 * `plugins`, or later: the first `run` or `reached` waits for all that was added before it.
 */
export function prepare<Schema extends StandardSchemaV1>(
  options: LoadOptions & { schema: Schema },
): Promise<ConfiguredApp<StandardSchemaV1.InferOutput<Schema>> & TakesInput<Schema>>;
export function prepare<Config = AnyConfig>(options?: LoadOptions): Promise<ConfiguredApp<Config>>;
export async function prepare(options: LoadOptions = {}): Promise<unknown> {
  checkOptions(options);
  const app = Appcore();
  const control = controlOf(app);
  allowLateStart(app);
  // Released one task after the load, so that the caller's next lines still run in `startup`.
  const release = control.locks.holdUnnamed();

  // A failure belongs to our caller, so the plugin itself only waits for the outcome.
  let outcome!: Promise<[PromiseSettledResult<void>]>;
  app.use({
    name: "configuration",
    start: () => (outcome = Promise.allSettled([load(app, options, announceStep)])),
  });
  const [result] = await outcome;
  if (result.status === "rejected") {
    tellReporters(control, options, result.reason);
    await app.stop().catch(warn);
    failedLoads.set(Object(result.reason), control);
    throw withoutStack(result.reason, control);
  }
  nextTask(release);
  return app;
}

/** Of the option `plugins`, a failed load uses only those that report failures, and tells them why. */
function tellReporters(control: AppControl, { plugins = [] }: LoadOptions, error: unknown): void {
  const reporters = plugins.filter((plugin) => Object.hasOwn(Object(plugin), RUNS_IN_ANY_STATE));
  if (!reporters.length) return;
  (control.app as ConfiguredApp).use(...reporters);
  control.errors.record(error, { plugin: "configuration", isHandled: true });
}

/** An error about settings says where they are wrong. Frames inside appcore would only bury that. */
function withoutStack(error: unknown, { secrets }: AppControl): unknown {
  if (!(error instanceof AppcoreError)) return error;
  error.stack = `${error.name}: ${error.message}`;
  return concealInner(error, secrets.masker);
}
