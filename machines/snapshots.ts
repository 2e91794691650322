import type { Actor, SnapshotFrom } from "xstate";
import type { lifecycleMachine } from "./lifecycleMachine.js";
import type { StateName } from "./lifecycleTypes.js";

export type LifecycleActor = Actor<typeof lifecycleMachine>;
export type LifecycleSnapshot = SnapshotFrom<typeof lifecycleMachine>;

/** What `app.state` is: the top-level state, except that a draining app still counts as running. */
export function stateName({ value }: LifecycleSnapshot): StateName {
  if (value === "draining") return "running";
  return typeof value === "string" ? value : "fail";
}

/** The innermost state as a dotted path, such as `fail.rollingBack`. */
export function statePath({ value }: LifecycleSnapshot): string {
  return typeof value === "string" ? value : `fail.${value.fail}`;
}

/** Whether the app was stopped, or its start has failed. An error dooms a start while locks remain. */
export function hasGivenUp(snapshot: LifecycleSnapshot): boolean {
  const { value, context } = snapshot;
  if (value === "startup" || value === "ready") return context.errors.length > 0;
  return stateName(snapshot) !== "running";
}
