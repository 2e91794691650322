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
  const { runner } = attempt;
  const { name } = runner.definition;
  const scope: ServiceScope & { readonly [LINK]: InstanceLink } = {
    app: runner.control.app,
    needs: given.needs,
    follows: given.follows,
    wants: given.wants,
    config: given.config,
    defer(cleanup) {
      const run = toCleanup(cleanup, `defer() in service "${name}"`);
      attempt.cleanups.add({ run, name: run.name, owner: runner.run });
    },
    task: (work, options) => attempt.tasks.add(checkTask(work, options, name)),
    check: (probe, options) => attempt.checks.add(checkCheck(probe, options, runner.definition)),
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
  const { runner } = attempt;
  return {
    name: runner.definition.name,
    shared: runner.shared,
    deadline: attempt.clock,
    get isReplacement() {
      return atTakeover() !== undefined;
    },
    get isRestarting() {
      return runner.restart !== undefined;
    },
    onTakeover: (callback) => void atTakeover()?.push(callback),
    onRestart(listener) {
      runner.restartListeners.add(listener);
      return () => void runner.restartListeners.delete(listener);
    },
    defer: (run, options) => void attempt.cleanups.add({ ...options, run, owner: runner.run }),
    deferToAppStop: (cleanup) => void runner.lastCleanups.push(cleanup),
    reportFault: (error) => attempt.reports.onFailure("fault.reported", error),
  };
}
