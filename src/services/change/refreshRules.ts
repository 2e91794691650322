import { diff } from "../../../machines/config/diff.js";
import { formatKey } from "../../../machines/config/keys.js";
import type { AppControl } from "../../app/api/AppControl.js";
import { warn } from "../../app/base/platform.js";
import { quoteName } from "../../app/lifecycle/describeLocks.js";
import { maskedError } from "../../secrets/maskedError.js";
import type { ManagedService } from "../ManagedService.js";
import { readConfig, tableOf } from "../instance/tables.js";

/** A warning names this many of the keys that changed. */
const MAX_KEYS = 5;

/** An app that drains or has given up replaces no service. */
export function isWindingDown({ isDraining, hasGivenUp }: AppControl): boolean {
  return isDraining || hasGivenUp;
}

/**
 * Whether a refresh replaces a service along with one that it needs. If not, it follows after the
 * takeover. So an optional service, or one that keeps failing in a restart, holds nothing back.
 */
export function isRefreshedWith(user: ManagedService, need: ManagedService): boolean {
  const { needs, hasValue, isPending, tries } = user.current;
  if (!needs.size || (user.isOptional && !need.isOptional)) return false;
  const isFirstAttempt = !user.isOptional && user.current.state === "starting" && !tries.failures;
  return hasValue || isFirstAttempt || (isPending && !user.mayStartAgain);
}

/** What keeps a service from being replaced beside its old instance, in masked words, if anything does. */
export function obstacleToRefresh(service: ManagedService): string | undefined {
  const { current, runner } = service;
  if (!runner.definition.refreshable) return `${runner.describe()} is not refreshable.`;
  if (!current.isRunning) return `${runner.describe()} is ${current.state}.`;
  return obstacleToRestart(service);
}

/** A plain plugin cannot be started again, so it would keep a value that is closed. */
export function obstacleToRestart({ node, runner }: ManagedService): string | undefined {
  const { plugins, secrets } = runner.control;
  const edge = node.users.find(({ user }) => {
    const member = plugins.members.get(user.name);
    return member?.plain && !plugins.blocked.has(member);
  });
  return edge && `plugin ${quoteName(edge.user.name, secrets.masker)} needs ${runner.describe()}.`;
}

/**
 * A restart closes the working instance first, so an invalid table is refused before it begins.
 * Also false if the table has changed again meanwhile, since that change has its own request.
 */
export async function acceptsNewTable(service: ManagedService): Promise<boolean> {
  const { current, runner } = service;
  const { control } = runner;
  const table = tableOf(runner);
  const isLatest = (): boolean => !diff(table, tableOf(runner)).length;
  try {
    await readConfig(runner, table, runner.attemptLimit(false), { isCancelled: false });
    return isLatest();
  } catch (error) {
    if (!isLatest() || !current.isRunning) return false;
    current.onFailure("refresh.failed", error);
    const why = control.secrets.masker.message(error);
    warnNotReplaced(service, "refresh", `its new settings were refused: ${why}`);
    return false;
  }
}

/** Warns that a service was not replaced, with the keys that changed. `why` must be masked. */
export function warnNotReplaced(
  { name, current, runner }: ManagedService,
  kind: "refresh" | "restart",
  why: string,
): void {
  const changes =
    kind === "refresh" && current.isStale ? diff(current.table, tableOf(runner), [name]) : [];
  const keys = changes
    .slice(0, MAX_KEYS)
    .map(({ path }) => runner.control.secrets.masker.key(formatKey(path)));
  const message = keys.length
    ? `The change of ${keys.join(", ")} has not reached ${runner.describe()}, because ${why}`
    : `Cannot ${kind} ${runner.describe()}: ${why}`;
  warn(maskedError("APPCORE_NOT_REFRESHED", message, { key: keys[0] }));
}
