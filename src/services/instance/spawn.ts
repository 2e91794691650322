import {
  Actor,
  toObserver,
  type AnyActorLogic,
  type AnyActorRef,
  type AnyMachineSnapshot,
  type AnyStateMachine,
  type Observer,
  type Subscription,
} from "xstate";
import { isList, isTable } from "../../../machines/config/Table.js";
import type { ActorStatus } from "../../app/base/ServiceStatus.js";
import { isCausedByAbort } from "../../app/lifecycle/Abort.js";
import { quoteName } from "../../app/lifecycle/describeLocks.js";
import { maskedError } from "../../secrets/maskedError.js";
import type { ActorOptions } from "../define/ServiceTypes.js";
import type { Attempt } from "./Attempt.js";
import { appsHaveStopped } from "./stoppingApps.js";

/** Its error is the service's to handle. XState would also throw it if a subscriber had no handler. */
class SupervisedActor extends Actor<AnyActorLogic> {
  override subscribe(
    next?: Observer<never> | ((snapshot: never) => void),
    error?: (error: unknown) => void,
    complete?: () => void,
  ): Subscription {
    const observer = toObserver(next, error, complete) as Observer<unknown>;
    return super.subscribe({ ...observer, error: observer.error ?? (() => {}) });
  }
}

/** Starts one of the user's actors. The journal gets its states, and with `showContext` its data. */
export function spawn(
  attempt: Attempt,
  logic: AnyActorLogic,
  options: ActorOptions & { input?: unknown },
): AnyActorRef {
  const { actorIds, cleanups, reports, runtime } = attempt;
  const { actors, control, definition } = runtime;
  const machine = "root" in logic ? (logic as AnyStateMachine) : undefined;
  const id = freeId(options.id ?? machine?.config.id ?? "actor", actorIds);
  const instance = reports.number;
  const shown: ActorStatus = { service: definition.name, instance, id, machine, status: "active" };
  actorIds.add(id);
  let forgetCleanup: (() => void) | undefined;

  function record(change: Partial<ActorStatus>, event?: string, eventFields?: object): void {
    if (shown.status !== "active") return;
    const isFirst = !actors.has(shown);
    if (Object.assign(shown, change).status === "active") actors.add(shown);
    else {
      actors.delete(shown);
      actorIds.delete(id);
      // Its children are stopped after this, and one of them may run an app.
      void Promise.resolve(actor.system).then(appsHaveStopped).then(forgetCleanup);
    }
    const fields = eventFields && { eventFields };
    control.journal.record({ type: "actor", ...shown, event, ...fields, isFirst });
  }

  const actor: AnyActorRef = new SupervisedActor(logic, { id, input: options.input });
  // Only inspection tells which event led to a snapshot.
  actor.system.inspect((seen) => {
    if (seen.type !== "@xstate.snapshot" || seen.actorRef !== actor) return;
    const { status, value, context } = seen.snapshot as AnyMachineSnapshot;
    const state = machine && value;
    const { type, ...fields } = seen.event;
    if (options.showContext) {
      const [data, eventFields] = [copyData(context), copyData(fields) as object];
      // The context may keep a copy of a secret for longer than the history has the field that named it.
      for (const copy of [eventFields, data]) control.secrets.masker.learn(copy);
      record({ state, context: data }, type, eventFields);
    } else if (!actors.has(shown) || JSON.stringify(state) !== JSON.stringify(shown.state)) {
      record({ state }, type);
    }
    if (status === "done") record({ status }, type);
  });
  actor.subscribe({
    complete() {
      if ((actor.getSnapshot() as AnyMachineSnapshot).status !== "done")
        record({ status: "stopped" });
    },
    error(cause) {
      record({ status: "error" });
      stopOrphans(actor);
      reportFailure(attempt, id, cause);
    },
  });
  // A cleanup that comes too late runs at once, and so must find the actor started.
  actor.start();
  const stop = (): Promise<unknown> => {
    actor.stop();
    return appsHaveStopped(actor.system);
  };
  if (shown.status === "active")
    forgetCleanup = cleanups.add({ run: stop, name: id, owner: runtime.run });
  return actor;
}

/** The history must not change with the data. An actor in a context shows what its `toJSON` says. */
function copyData(value: unknown, parents: readonly unknown[] = []): unknown {
  const { toJSON } = Object(value) as { toJSON?: unknown };
  if (typeof toJSON === "function") return toJSON.call(value);
  if (parents.includes(value)) return "[Circular]";
  const copy = (child: unknown): unknown => copyData(child, [...parents, value]);
  if (isList(value)) return value.map(copy);
  if (!isTable(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([name, child]) => [name, copy(child)]));
}

/** Tools tell an instance's actors apart by their ids, so a second one gets a number. */
function freeId(wanted: string, taken: ReadonlySet<string>): string {
  let id = wanted;
  for (let count = taken.size + 1; taken.has(id); count++) id = `${wanted} ${count}`;
  return id;
}

/** XState leaves the children of a failed machine running, and `stop()` refuses a child. */
function stopOrphans(failed: AnyActorRef): void {
  const { children = {} } = failed.getSnapshot() as { children?: Record<string, AnyActorRef> };
  for (const child of Object.values(children)) {
    const { status } = child.getSnapshot() as AnyMachineSnapshot;
    if (status === "active") child.send({ type: "xstate.stop" });
    else if (status === "error") stopOrphans(child);
  }
}

/** Once its attempt is ending, an actor can only spoil the stop, as a task on its way out can. */
function reportFailure({ reports, runtime, signal }: Attempt, id: string, cause: unknown): void {
  const { abort, secrets } = runtime.control;
  if (isCausedByAbort(cause, signal.reason) || abort.caused(cause)) return;
  const message = `The actor ${quoteName(id, secrets.masker)} of ${runtime.describeFailure(cause)}`;
  const error = maskedError("APPCORE_SERVICE_FAILED", message, { cause });
  reports.onFailure(signal.aborted ? "cleanup.failed" : "actor.failed", error);
}
