import { toCleanup } from "../app/shutdown/toCleanup.js";
import type { Attempt } from "./Attempt.js";
import { checkCheck, checkFunction } from "./checkDefinition.js";
import { LINK, type InstanceLink } from "./InstanceLink.js";
import type { ServiceScope } from "./ServiceTypes.js";

type Given = Pick<ServiceScope, "app" | "needs" | "config">;

/** What one attempt's `start` is given. Its functions need no `this`, so it can be destructured. */
export function createScope(attempt: Attempt, given: Given, link: InstanceLink): ServiceScope {
  const { name } = link;
  const scope: ServiceScope = {
    ...given,
    signal: attempt.signal,
    defer(cleanup) {
      const run = toCleanup(cleanup, `defer() in service "${name}"`);
      attempt.defer({ run, name: run.name });
    },
    task: (work) => attempt.tasks.add(checkFunction(work, "task", name)),
    check: (probe, options) => attempt.checks.add(checkCheck(probe, options, name)),
  };
  return Object.assign(scope, { [LINK]: link });
}
