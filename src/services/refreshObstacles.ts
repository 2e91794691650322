import { diff } from "../../machines/config/diff.js";
import { formatKey } from "../../machines/config/keys.js";
import type { AppControl } from "../app/api/AppControl.js";
import { warn } from "../app/base/platform.js";
import { quoteName } from "../app/lifecycle/describeLocks.js";
import { maskedError } from "../secrets/maskedError.js";
import { tableOf } from "./readConfig.js";
import type { Refreshable } from "./Refresh.js";

/** A warning names this many of the keys that changed. */
const MAX_KEYS = 5;

/** What stands in the way of refreshing these services, in masked words, if anything does. */
export function findObstacle(
  control: AppControl,
  services: Iterable<Refreshable>,
): string | undefined {
  for (const service of services) {
    if (!service.definition.refreshable) return `${service.describe()} is not refreshable.`;
    if (!service.current.isWell) return `${service.describe()} is ${service.current.state}.`;
    const plugin = control.plugins.plainUserOf(service.name);
    if (plugin)
      return `plugin ${quoteName(plugin, control.secrets.masker)} needs ${service.describe()}.`;
  }
  return undefined;
}

/** Warns that some services were not refreshed, with the keys that changed. `why` must be masked. */
export function warnNotRefreshed(
  control: AppControl,
  roots: readonly Refreshable[],
  why: string,
): void {
  const { masker } = control.secrets;
  const keys = roots
    .filter(({ current }) => current.isStale)
    .flatMap(({ name, current }) => diff(current.table, tableOf(control, name), [name]))
    .slice(0, MAX_KEYS)
    .map(({ path }) => masker.key(formatKey(path)));
  const what = keys.length
    ? `The change of ${keys.join(", ")} has not reached ${roots[0]!.describe()}`
    : `There was no refresh of ${roots[0]!.describe()}`;
  warn(maskedError("APPCORE_NOT_REFRESHED", `${what}, because ${why}`, { key: keys[0] }));
}
