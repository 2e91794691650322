import {
  createActor,
  type AnyActorLogic,
  type AnyActorRef,
  type AnyMachineSnapshot,
  type AnyStateMachine,
} from "xstate";
import type { ActorStatus } from "../app/base/ServiceStatus.js";
import { quoteName } from "../app/lifecycle/describeLocks.js";
import { toCleanup } from "../app/shutdown/Cleanups.js";
import { maskedError } from "../secrets/maskedError.js";
import type { Attempt } from "./Attempt.js";
import { checkCheck, checkFunction, checkSpawn } from "./checkDefinition.js";
import { LINK, type InstanceLink } from "./InstanceLink.js";
import type { ServiceScope } from "./ServiceTypes.js";

/** What a scope has from its instance. */
interface Given extends Pick<ServiceScope, "needs" | "wants" | "config"> {
  instance: number;
  /** Where a replacement keeps its callbacks, until its takeover. */
  atTakeover: () => (() => void)[] | undefined;
}

/** What one attempt's `start` is given. Its functions need no `this`, so it can be destructured. */
export function createScope(attempt: Attempt, given: Given): ServiceScope {
  const { needs, wants, config, instance, atTakeover } = given;
  const { runner, signal } = attempt;
  const { name } = runner.definition;
  const link: InstanceLink = {
    name,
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
  const scope: ServiceScope = {
    ...{ app: runner.control.app, needs, wants, config, signal },
    defer(cleanup) {
      const run = toCleanup(cleanup, `defer() in service "${name}"`);
      link.defer(run, { name: run.name });
    },
    task: (work) => attempt.tasks.add(checkFunction(work, "task", name)),
    check: (probe, options) => attempt.checks.add(checkCheck(probe, options, runner.definition)),
    spawn: (logic, ...[options]) =>
      spawn(attempt, instance, logic, checkSpawn(logic, options, name)) as never,
  };
  return Object.assign(scope, { [LINK]: link });
}

/** Starts one of the user's actors. The journal gets its states, and never its context or events' fields. */
function spawn(
  { cleanups, reports, runner }: Attempt,
  instance: number,
  logic: AnyActorLogic,
  options: { id?: string | undefined; input?: unknown },
): AnyActorRef {
  const { actors, control, definition } = runner;
  const machine = "root" in logic ? (logic as AnyStateMachine) : undefined;
  const id = freeId(options.id ?? machine?.config.id ?? "actor", instance, actors);
  const shown: ActorStatus = { service: definition.name, instance, id, machine, status: "active" };
  let event: string | undefined;
  const record = (change: Partial<ActorStatus>): void => {
    const isFirst = !actors.has(shown);
    Object.assign(shown, change);
    if (shown.status === "active") actors.add(shown);
    else actors.delete(shown);
    control.journal.record({ type: "actor", ...shown, event, isFirst });
  };
  const end = (status: ActorStatus["status"]): void => {
    if (shown.status !== "active") return;
    forget();
    record({ status });
  };

  const actor: AnyActorRef = createActor(logic, {
    id,
    input: options.input,
    inspect(seen) {
      if (seen.type === "@xstate.event" && seen.actorRef === actor) event = seen.event.type;
    },
  });
  actor.subscribe({
    next({ value: state }: AnyMachineSnapshot) {
      if (!actors.has(shown) || JSON.stringify(state) !== JSON.stringify(shown.state))
        record({ state });
    },
    complete: () =>
      end((actor.getSnapshot() as AnyMachineSnapshot).status === "done" ? "done" : "stopped"),
    error(cause) {
      const { masker } = control.secrets;
      const message = `The actor ${quoteName(id, masker)} of ${runner.describe()} failed: ${masker.message(cause)}`;
      end("error");
      reports.onFailure("actor.failed", maskedError("APPCORE_SERVICE_FAILED", message, { cause }));
    },
  });
  // A cleanup that comes too late runs at once, and so must find the actor started.
  let forget = (): void => {};
  actor.start();
  if (shown.status === "active")
    forget = cleanups.add({ run: () => actor.stop(), name: id, owner: runner.run });
  return actor;
}

/** Tools tell an instance's actors apart by their ids, so a second one gets a number. */
function freeId(wanted: string, instance: number, actors: Iterable<ActorStatus>): string {
  const taken = new Set(
    [...actors].flatMap((other) => (other.instance === instance ? other.id : [])),
  );
  let id = wanted;
  for (let count = 2; taken.has(id); count++) id = `${wanted} ${count}`;
  return id;
}
