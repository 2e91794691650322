import type { ChartContext, StateName } from "../../../machines/lifecycleTypes.js";
import type { ConfigLoader } from "../../config/ConfigLoader.js";
import type { ConfigStore } from "../../config/ConfigStore.js";
import type { AppSecrets } from "../../secrets/AppSecrets.js";
import type { Journal } from "../base/Journal.js";
import type { Problem } from "../base/Problems.js";
import type { ServiceRecord } from "../base/ServiceStatus.js";
import type { HeldLock, Lock } from "../lifecycle/Locks.js";
import type { Shutdown } from "../shutdown/Shutdown.js";
import type { Appcore } from "./AppTypes.js";
import { coreOf } from "./coreOf.js";
import { watchSlowWork } from "./watchSlowWork.js";

/** An app as those who only look at it see it: inspectors, hooks and probes. Nothing is masked. */
export interface AppView {
  readonly id: string;
  /** What people are shown. An app without a name goes by its id. */
  readonly name: string;
  /** When it was made, in milliseconds since 1970. */
  readonly beganAt: number;
  readonly app: Appcore;
  readonly parent: AppView | undefined;
  readonly children: ReadonlySet<AppView>;
  /** This app and all that is mounted in it, at any depth. */
  family(): ReadonlySet<AppView>;

  readonly state: StateName;
  /** The chart's innermost state, such as `draining` or `fail.rollingBack`. */
  readonly statePath: string;
  readonly context: ChartContext;
  /** Whether the app was stopped, or its start has failed. Nothing new may begin then. */
  readonly hasGivenUp: boolean;
  /** Whether this app, or one that it is mounted in, is draining. So is a sub-app until its turn in a stop. */
  readonly isDraining: boolean;
  /** Whether `run` still waits for a plugin that was added after the app began to run. */
  readonly isStartingLate: boolean;

  readonly config: Pick<ConfigStore, "stored" | "builtIn" | "read" | "explain">;
  readonly loader: Pick<ConfigLoader, "reloads"> | undefined;
  readonly secrets: AppSecrets;
  readonly journal: Pick<Journal, "subscribe" | "start" | "latest" | "events">;
  readonly locks: { readonly held: ReadonlySet<Lock>; readonly waiting: readonly HeldLock[] };
  readonly services: ReadonlyMap<string, ServiceRecord>;
  readonly shutdown: Pick<Shutdown, "cleanedUp" | "closed">;
}

/** An app's problems now, the oldest first. From this call on, it also tells of slow starts and stops. */
export function problemsOf(view: AppView): Problem[] {
  watchSlowWork(view.app);
  return coreOf(view.app).problems.list;
}

/** Throws if given anything but an app. */
export function viewOf(app: unknown): AppView {
  return coreOf(app);
}
