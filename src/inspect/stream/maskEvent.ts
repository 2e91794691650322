import { diff } from "../../../machines/config/diff.js";
import type { Path } from "../../../machines/config/keys.js";
import type { JournalEvent } from "../../app/base/JournalEvent.js";
import type { Problem } from "../../app/base/Problems.js";
import type { ActorStatus, ServiceStatus } from "../../app/base/ServiceStatus.js";
import type { Lock } from "../../app/lifecycle/Locks.js";
import type { Masker } from "../../secrets/Masker.js";
import { describeChart } from "./describeChart.js";
import type {
  HistoryEvent,
  Json,
  JsonTable,
  ShownActor,
  ShownProblem,
  ShownService,
} from "./StreamEvent.js";

/** With `keys`, a write tells only which keys it changed, which spares masking their values. */
export type Detail = "keys" | "values";

/** What the journal recorded, as the stream shows it: masked, and safe for `JSON.stringify`. */
export function maskEvent(event: JournalEvent, masker: Masker, detail: Detail): HistoryEvent {
  const names = (list: readonly string[]): string[] => list.map((name) => masker.name(name));
  switch (event.type) {
    case "config": {
      const show = (value: unknown, path: Path): Json | undefined =>
        detail === "values" ? (masker.json(value, path) as Json) : undefined;
      const changes = event.changes
        .flatMap(({ before, after, path }) => diff(before, after, path))
        .map(({ path, before, after }) =>
          defined({
            path: path.map(masker.key),
            before: show(before, path),
            after: show(after, path),
          }),
        );
      const builtIn = event.builtIn && (masker.json(event.builtIn) as JsonTable);
      return defined({ type: "config", event: event.event, changes, builtIn });
    }
    case "plugin": {
      const { type, id, name, phase, needs, follows, wants, blockedBy } = event;
      return defined({
        type,
        id,
        phase,
        name: name && masker.name(name),
        needs: needs && names(needs),
        service: event.isService || undefined,
        optional: event.optional || undefined,
        follows: follows?.length ? names(follows) : undefined,
        wants: wants?.length ? names(wants) : undefined,
        blockedBy: blockedBy && names(blockedBy),
      });
    }
    case "service": {
      const { type, cause, current, consequence, status } = event;
      const withConfig = status.state === "starting" || cause === "takeover";
      const service = maskService(withConfig ? status : { ...status, table: undefined }, masker);
      return defined({ type, cause, current, consequence, ...service });
    }
    case "refresh":
      return defined({
        ...event,
        roots: names(event.roots),
        services: names(event.services),
        failed: event.failed && masker.name(event.failed),
        error: event.failed && maskError(event.error, masker),
      });
    case "actor": {
      // The context may hold a copy of one of the event's fields, so those come first.
      const eventFields = maskData(event.eventFields, masker) as JsonTable | undefined;
      const actor = maskActor(event.isFirst ? event : { ...event, machine: undefined }, masker);
      const eventType = event.event && masker.text(event.event);
      return defined({ type: "actor", ...actor, event: eventType, eventFields });
    }
    case "lock": {
      const { type, kind, pluginId } = event;
      return defined({ type, kind, pluginId, ...maskLock(event, masker) });
    }
    case "error":
      return defined({
        type: "error",
        error: maskError(event.error, masker),
        plugin: event.plugin && masker.name(event.plugin),
        service: event.isService || undefined,
        phase: event.phase,
        consequence: event.consequence,
      });
    case "problem":
      return { ...event, problem: maskProblem(event.problem, masker) };
    case "refused":
      return { type: "refused", error: maskError(event.error, masker) };
    // These hold only words of our own. A new kind of event must be added above or here.
    case "transition":
    case "lateStart":
    case "release":
    case "mount":
    case "unmount":
      return event;
  }
}

export function maskError(error: unknown, masker: Masker): Json {
  return (error === undefined ? "undefined" : masker.report(error)) as Json;
}

export function maskProblem(problem: Problem, masker: Masker): ShownProblem {
  const { id, code, service, since, affects = [], next, nextAt, error } = problem;
  const summary = masker.name(problem.message);
  return defined({
    id,
    code,
    service: service && masker.name(service),
    summary,
    message: error === undefined ? summary : `${summary}: ${masker.message(error)}`,
    since,
    affects: affects.map((name) => masker.name(name)),
    next: next && masker.name(next),
    nextAt,
    error: error === undefined ? undefined : maskError(error, masker),
  });
}

export function maskService(status: ServiceStatus, masker: Masker): ShownService {
  const { name, instance, state, health, since, attempt, stale, nextAt, waitingFor } = status;
  return defined({
    name: masker.name(name),
    instance,
    state,
    health,
    since,
    attempt,
    stale,
    optional: status.optional || undefined,
    nextAt,
    waitingFor,
    attempts: Number.isFinite(status.attempts) ? status.attempts : undefined,
    checks: status.checks.map(({ name, error, ...check }) => ({
      name: masker.name(name),
      ...check,
      ...((check.result === "failed" || check.failures > 0) && { error: maskError(error, masker) }),
    })),
    config: masker.json(status.table, [name]) as Json | undefined,
    error: "error" in status ? maskError(status.error, masker) : undefined,
  });
}

export function maskActor(actor: ActorStatus, masker: Masker): ShownActor {
  const { service, instance, id, status, state, context, machine } = actor;
  return defined({
    service: masker.name(service),
    instance,
    id: masker.text(id),
    status,
    state,
    context: maskData(context, masker),
    chart: machine && describeChart(machine),
  });
}

/** An actor's own data may hold a secret that the config does not, and quote it in another field. */
function maskData(data: unknown, masker: Masker): Json | undefined {
  if (data === undefined) return undefined;
  masker.learn(data);
  return masker.report(data) as Json;
}

/** A label that the program gave is free text, which may quote a secret. Any other is a name. */
export function maskLock(lock: Pick<Lock, "id" | "kind" | "label" | "plugin">, masker: Masker) {
  const { id, kind, label, plugin } = lock;
  const shown = kind === "wait" || kind === "event" ? masker.text(label) : masker.name(label);
  return defined({ id, label: shown, plugin: plugin && masker.name(plugin) });
}

type Defined<Fields> = { [Name in keyof Fields]: Exclude<Fields[Name], undefined> };

/** Leaves out the fields that are undefined, as JSON would. */
function defined<const Fields extends object>(fields: Fields): Defined<Fields> {
  const entries = Object.entries(fields).filter(([, value]) => value !== undefined);
  return Object.fromEntries(entries) as Defined<Fields>;
}
