import type { ConfigLoader } from "../../config/ConfigLoader.js";
import type { ConfigStore } from "../../config/ConfigStore.js";
import type { Journal } from "../base/Journal.js";
import type { ServiceRecord } from "../base/ServiceStatus.js";
import type { Background } from "../base/Background.js";
import type { Abort } from "../lifecycle/Abort.js";
import type { Errors } from "../lifecycle/Errors.js";
import type { Locks } from "../lifecycle/Locks.js";
import type { UserCode } from "../lifecycle/UserCode.js";
import type { PluginRegistry } from "../plugins/PluginRegistry.js";
import type { PluginRun } from "../plugins/PluginRun.js";
import type { StartDeadlines } from "../plugins/StartDeadlines.js";
import type { Cleanups } from "../shutdown/Cleanups.js";
import type { Shutdown } from "../shutdown/Shutdown.js";
import type { StopWaits } from "../shutdown/StopWaits.js";
import type { AppView } from "./AppView.js";
import { coreOf } from "./coreOf.js";

/** What the loader, `run` and services may do to an app, beyond its public methods. */
export interface AppControl extends AppView {
  readonly parent: AppControl | undefined;
  readonly children: ReadonlySet<AppControl>;
  family(): ReadonlySet<AppControl>;

  readonly config: AppView["config"] &
    Pick<ConfigStore, "watch" | "beginLoading" | "withWrites" | "applyLoad" | "noteRefusedLoad">;
  readonly journal: AppView["journal"] & Pick<Journal, "record" | "isMilestone">;
  readonly locks: AppView["locks"] & Pick<Locks, "take" | "holdUnnamed">;
  readonly background: Background;
  readonly abort: Readonly<Pick<Abort, "reason" | "caused">>;
  readonly errors: Pick<Errors, "record" | "recordOnce">;
  readonly code: Pick<UserCode<PluginRun>, "call" | "emit">;
  readonly plugins: Pick<PluginRegistry, "members" | "addManaged" | "plainUserOf">;
  readonly startDeadlines: Pick<StartDeadlines, "describeWaiting" | "giveUp">;
  readonly cleanups: Pick<Cleanups, "add">;
  readonly waits: Pick<StopWaits, "wait" | "giveUp">;
  readonly shutdown: AppView["shutdown"] &
    Pick<Shutdown, "failures" | "fail" | "limitOf" | "timeLeft" | "onDrain">;

  /** Set by `run`. */
  isStartingLate: boolean;
  /** Set by the loader, before its first load. */
  loader: ConfigLoader | undefined;
  /** Kept by `src/services`, of which the app itself knows nothing more. */
  readonly services: Map<string, ServiceRecord>;
  serviceHost: unknown;
}

/** Throws if given anything but an app. */
export function controlOf(app: unknown): AppControl {
  return coreOf(app);
}
