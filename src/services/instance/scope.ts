import { toCleanup } from "../../app/shutdown/Cleanups.js";
import { checkCheck, checkSpawn, checkTask } from "../define/checkDefinition.js";
import type { Definition } from "../define/Definition.js";
import type { ServiceScope } from "../define/ServiceTypes.js";
import type { Attempt } from "./Attempt.js";
import { LINK, type InstanceLink } from "./InstanceLink.js";
import { spawn } from "./spawn.js";

/** What one attempt's `start` is given. Its functions need no `this`, so it can be destructured. */
export function createScope(
  attempt: Attempt,
  needs: ReadonlyMap<string, { value: unknown }>,
  config: unknown,
): ServiceScope & { readonly [LINK]: InstanceLink } {
  const { control, definition, run: owner } = attempt.runtime;
  const { name } = definition;
  return {
    app: control.app,
    needs: byAlias(definition.needs, (need) => needs.get(need)!.value),
    follows: byAlias(definition.follows, (followed) => () => control.services.get(followed)!.value),
    wants: byAlias(definition.wants, (wanted) => () => {
      const record = control.services.get(wanted);
      return record?.status.state === "up" ? record.value : undefined;
    }),
    config,
    defer(cleanup) {
      const run = toCleanup(cleanup, `defer() in service "${name}"`);
      attempt.cleanups.add({ run, name: run.name, owner });
    },
    task: (work, options = {}) => attempt.tasks.add(checkTask(work, options, name)),
    check: (probe, options = {}) => attempt.checks.add(checkCheck(probe, options, definition)),
    spawn(logic, ...[options]) {
      checkSpawn(logic, options ?? {}, name);
      return spawn(attempt, logic as never, options ?? {}) as never;
    },
    get signal() {
      return attempt.signal;
    },
    get forceSignal() {
      return attempt.clock.forceSignal;
    },
    get [LINK]() {
      return createLink(attempt);
    },
  };
}

function byAlias(services: Definition["needs"], entryFor: (name: string) => unknown): object {
  return Object.fromEntries(services.map(([alias, { name }]) => [alias, entryFor(name)]));
}

function createLink({ atTakeover, cleanups, clock, reports, runtime }: Attempt): InstanceLink {
  return {
    name: runtime.definition.name,
    deadline: clock,
    get isReplacement() {
      return reports.isReplacement;
    },
    get isRestarting() {
      return runtime.restart !== undefined;
    },
    keep: (create) => (runtime.servers ??= create()) as never,
    onTakeover: (callback) => void atTakeover.push(callback),
    defer: (run, options) => void cleanups.add({ ...options, run, owner: runtime.run }),
    reportFault: (error) => reports.onFailure("fault.reported", error),
  };
}
