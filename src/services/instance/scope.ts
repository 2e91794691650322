import { toCleanup } from "../../app/shutdown/Cleanups.js";
import type { Attempt } from "./Attempt.js";
import { checkCheck, checkSpawn, checkTask } from "../define/checkDefinition.js";
import { LINK, type InstanceLink } from "./InstanceLink.js";
import type { ServiceScope } from "../define/ServiceTypes.js";
import { spawn } from "./spawn.js";

/** What a scope has from its instance. */
interface Given extends Pick<ServiceScope, "needs" | "follows" | "wants" | "config"> {
  instance: number;
  /** Where a replacement keeps its callbacks, until its takeover. */
  atTakeover: () => (() => void)[] | undefined;
}

/** What one attempt's `start` is given. Its functions need no `this`, so it can be destructured. */
export function createScope(attempt: Attempt, given: Given): ServiceScope {
  const { runtime } = attempt;
  const { name } = runtime.definition;
  const scope: ServiceScope & { readonly [LINK]: InstanceLink } = {
    app: runtime.control.app,
    needs: given.needs,
    follows: given.follows,
    wants: given.wants,
    config: given.config,
    defer(cleanup) {
      const run = toCleanup(cleanup, `defer() in service "${name}"`);
      attempt.cleanups.add({ run, name: run.name, owner: runtime.run });
    },
    task: (work, options) => attempt.tasks.add(checkTask(work, options, name)),
    check: (probe, options) => attempt.checks.add(checkCheck(probe, options, runtime.definition)),
    spawn: (logic, ...[options]) =>
      spawn(attempt, given.instance, logic as never, checkSpawn(logic, options, name)) as never,
    get signal() {
      return attempt.signal;
    },
    get forceSignal() {
      return attempt.clock.forceSignal;
    },
    get [LINK]() {
      return createLink(attempt, given);
    },
  };
  return scope;
}

function createLink(attempt: Attempt, { atTakeover }: Given): InstanceLink {
  const { runtime } = attempt;
  return {
    name: runtime.definition.name,
    shared: runtime.shared,
    deadline: attempt.clock,
    get isReplacement() {
      return atTakeover() !== undefined;
    },
    get isRestarting() {
      return runtime.restart !== undefined;
    },
    onTakeover: (callback) => void atTakeover()?.push(callback),
    onRestart(listener) {
      runtime.restartListeners.add(listener);
      return () => void runtime.restartListeners.delete(listener);
    },
    defer: (run, options) => void attempt.cleanups.add({ ...options, run, owner: runtime.run }),
    deferToAppStop: (cleanup) => void runtime.lastCleanups.push(cleanup),
    reportFault: (error) => attempt.reports.onFailure("fault.reported", error),
  };
}
