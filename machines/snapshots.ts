import type { Actor, SnapshotFrom } from "xstate";
import type { lifecycleChart, LifecycleMachine } from "./lifecycleMachine.js";
import type { LooseConfig, StateName } from "./lifecycleTypes.js";

export type LifecycleActor<Config = LooseConfig> = Actor<LifecycleMachine<Config>>;
export type LifecycleSnapshot<Config = LooseConfig> = SnapshotFrom<LifecycleMachine<Config>>;

/** The same two with the internal events and fields. */
export type ChartActor = Actor<typeof lifecycleChart>;
export type ChartSnapshot = SnapshotFrom<typeof lifecycleChart>;

/** What `app.state` is: the top-level state, except that a draining app still counts as running. */
export function stateName({ value }: ChartSnapshot): StateName {
  if (value === "draining") return "running";
  return typeof value === "string" ? value : "fail";
}

/** The innermost state as a dotted path, such as `fail.rollingBack`. */
export function statePath({ value }: ChartSnapshot): string {
  return typeof value === "string" ? value : `fail.${value.fail}`;
}

/** Whether the app was stopped, or its start has failed. An error dooms a start while locks remain. */
export function hasGivenUp(snapshot: ChartSnapshot): boolean {
  const { value, context } = snapshot;
  if (value === "startup" || value === "ready") return context.errors.length > 0;
  return stateName(snapshot) !== "running";
}
