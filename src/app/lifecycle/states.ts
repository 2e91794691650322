import { AppcoreError } from "../../../machines/AppcoreError.js";
import type { ChartSnapshot, StateName } from "../../../machines/lifecycleTypes.js";

/** A state by name, in any letter case, or by number. */
export type StateInput = StateName | Uppercase<StateName> | (string & {}) | number;

/** Refuses a literal that names no state. A plain `string` is checked when the program runs. */
export type CheckedState<Given extends StateInput> =
  | StateName
  | number
  | (string extends Given ? Given : Lowercase<Given & string> extends StateName ? Given : never);

/** A state's index here is its number. `fail`, being absent, is -1. */
export const ORDER: readonly StateName[] = ["startup", "ready", "running", "stopping", "stopped"];

/** What `app.state` is: the top-level state, except that a draining app still counts as running. */
export function stateName({ value }: ChartSnapshot): StateName {
  if (value === "draining") return "running";
  return typeof value === "string" ? value : "fail";
}

/** The innermost state as a dotted path, such as `fail.rollingBack`. */
export function statePath({ value }: ChartSnapshot): string {
  return typeof value === "string" ? value : `fail.${value.fail}`;
}

export function parseState(state: StateInput): StateName {
  const name = typeof state === "string" ? state.toLowerCase() : state;
  const found = [...ORDER, "fail" as const].find(
    (candidate) => candidate === name || ORDER.indexOf(candidate) === name,
  );
  if (found) return found;
  const given = typeof state === "string" || typeof state === "number" ? state : typeof state;
  throw new AppcoreError(
    "APPCORE_INVALID_STATE",
    `Invalid state "${given}". Use ${ORDER.join(", ")} or fail.`,
  );
}

/** How a wanted state stands to the current one. Once an app winds down, its start is over. */
export function reachability(wanted: StateName, current: StateName): "reached" | "ahead" | "never" {
  if (wanted === current) return "reached";
  const [want, now] = [ORDER.indexOf(wanted), ORDER.indexOf(current)];
  if (current === "fail") return "never";
  if (wanted === "fail") return isStarting(current) ? "ahead" : "never";
  if (want > now) return "ahead";
  const running = ORDER.indexOf("running");
  return want <= running && now > running ? "never" : "reached";
}

export function isStarting(state: StateName): boolean {
  return state === "startup" || state === "ready";
}
