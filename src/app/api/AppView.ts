import type { Problem } from "../base/Problems.js";
import { coreOf, type AppCore } from "./coreOf.js";
import { watchSlowWork } from "./watchSlowWork.js";

type Identity = "id" | "name" | "beganAt" | "app";
type Standing = "state" | "statePath" | "context" | "hasGivenUp" | "isDraining" | "isStartingLate";

/** An app as those who only look at it see it: inspectors, hooks and probes. Nothing is masked. */
export interface AppView extends Readonly<
  Pick<AppCore, Identity | Standing | "secrets" | "services">
> {
  readonly parent: AppView | undefined;
  readonly children: ReadonlySet<AppView>;
  family(): ReadonlySet<AppView>;
  readonly config: Pick<AppCore["config"], "stored" | "builtIn" | "read" | "explain">;
  readonly loader: Pick<NonNullable<AppCore["loader"]>, "reloads"> | undefined;
  readonly journal: Pick<AppCore["journal"], "subscribe" | "start" | "latest" | "events">;
  readonly locks: Readonly<Pick<AppCore["locks"], "held" | "waiting">>;
  readonly shutdown: Pick<AppCore["shutdown"], "cleanedUp" | "closed">;
}

/** An app's problems now, the oldest first. From this call on, it also tells of slow starts and stops. */
export function problemsOf(view: AppView): Problem[] {
  const core = coreOf(view.app);
  core.slowWork ??= watchSlowWork(core);
  return core.problems.list;
}

/** Throws if given anything but an app. */
export const viewOf: (app: unknown) => AppView = coreOf;
