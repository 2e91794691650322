import { diff, type Change } from "../../../machines/config/diff.js";
import type { JournalEvent, PluginJournalEvent } from "../../app/base/JournalEvent.js";
import type { Problem } from "../../app/base/Problems.js";
import type { ActorStatus, ServiceStatus } from "../../app/base/ServiceStatus.js";
import type { Lock } from "../../app/lifecycle/Locks.js";
import type { Masker } from "../../secrets/Masker.js";
import { describeChart } from "./describeChart.js";
import type {
  ConfigChange,
  HistoryEvent,
  Json,
  JsonTable,
  ShownActor,
  ShownProblem,
  ShownService,
} from "./StreamEvent.js";

/** What the journal recorded, as the stream shows it: masked, and safe for `JSON.stringify`. */
export function maskEvent(event: JournalEvent, masker: Masker): HistoryEvent {
  switch (event.type) {
    case "config": {
      const changes = event.changes.flatMap(({ before, after, path }) => diff(before, after, path));
      return {
        type: "config",
        event: event.event,
        changes: changes.map((change) => maskChange(change, masker)),
        ...(event.builtIn && { builtIn: masker.json(event.builtIn) as JsonTable }),
      };
    }
    case "plugin":
      return maskPlugin(event, masker);
    case "service": {
      const { cause, current, consequence, status } = event;
      const withConfig = status.state === "starting" || cause === "takeover";
      const shown = withConfig ? status : { ...status, table: undefined };
      return {
        type: "service",
        cause,
        current,
        ...(consequence && { consequence }),
        ...maskService(shown, masker),
      };
    }
    case "refresh": {
      const { roots, services, failed, error, ...plain } = event;
      return {
        ...plain,
        roots: roots.map((name) => masker.name(name)),
        services: services.map((name) => masker.name(name)),
        ...(failed !== undefined && {
          failed: masker.name(failed),
          error: maskError(error, masker),
        }),
      };
    }
    case "actor": {
      const shown = maskActor(event.isFirst ? event : { ...event, machine: undefined }, masker);
      return {
        type: "actor",
        ...shown,
        ...(event.event && { event: masker.text(event.event) }),
        ...(event.eventFields && { eventFields: maskData(event.eventFields, masker) as JsonTable }),
      };
    }
    case "lock": {
      const { id, kind, pluginId } = event;
      const texts = maskLockTexts(event, masker);
      return { type: "lock", id, kind, ...texts, ...(pluginId !== undefined && { pluginId }) };
    }
    case "error":
      return {
        type: "error",
        error: maskError(event.error, masker),
        ...(event.plugin !== undefined && { plugin: masker.name(event.plugin) }),
        ...(event.isService && { service: true }),
        phase: event.phase,
        consequence: event.consequence,
      };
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
  return {
    id,
    code,
    ...(service !== undefined && { service: masker.name(service) }),
    summary,
    message: error === undefined ? summary : `${summary}: ${masker.message(error)}`,
    since,
    affects: affects.map((name) => masker.name(name)),
    ...(next !== undefined && { next: masker.name(next) }),
    ...(nextAt !== undefined && { nextAt }),
    ...(error !== undefined && { error: maskError(error, masker) }),
  };
}

export function maskService(status: ServiceStatus, masker: Masker): ShownService {
  const { name, instance, state, since, attempt, attempts, stale, table } = status;
  const { health, optional, nextAt, waitingFor } = status;
  return {
    name: masker.name(name),
    instance,
    state,
    health,
    since,
    attempt,
    stale,
    ...(optional && { optional }),
    ...(nextAt !== undefined && { nextAt }),
    ...(waitingFor && { waitingFor }),
    ...(Number.isFinite(attempts) && { attempts }),
    checks: status.checks.map(({ name, critical, every, result, failures, error }) => ({
      name: masker.name(name),
      critical,
      every,
      result,
      failures,
      ...((result === "failed" || failures > 0) && { error: maskError(error, masker) }),
    })),
    ...(table !== undefined && { config: masker.json(table, [name]) as Json }),
    ...("error" in status && { error: maskError(status.error, masker) }),
  };
}

export function maskActor(actor: ActorStatus, masker: Masker): ShownActor {
  const { service, instance, id, status, state, context, machine } = actor;
  return {
    service: masker.name(service),
    instance,
    id: masker.text(id),
    status,
    ...(state !== undefined && { state }),
    ...(context !== undefined && { context: maskData(context, masker) }),
    ...(machine && { chart: describeChart(machine) }),
  };
}

/** An actor's own data may hold a secret that the config does not, and quote it in another field. */
function maskData(data: unknown, masker: Masker): Json {
  masker.learn(data);
  return masker.report(data) as Json;
}

/** A label that the program gave is free text, which may quote a secret. Any other is a name. */
export function maskLockTexts(
  { kind, label, plugin }: Pick<Lock, "kind" | "label" | "plugin">,
  masker: Masker,
): { label: string; plugin?: string } {
  return {
    label: kind === "wait" || kind === "event" ? masker.text(label) : masker.name(label),
    ...(plugin !== undefined && { plugin: masker.name(plugin) }),
  };
}

function maskPlugin(event: PluginJournalEvent, masker: Masker): HistoryEvent {
  const { id, name, phase, needs, isService, optional, follows, wants, blockedBy } = event;
  return {
    type: "plugin",
    id,
    phase,
    ...(name !== undefined && { name: masker.name(name) }),
    ...(needs && { needs: needs.map((need) => masker.name(need)) }),
    ...(isService && { service: true }),
    ...(optional && { optional }),
    ...(follows?.length && { follows: follows.map((name) => masker.name(name)) }),
    ...(wants?.length && { wants: wants.map((name) => masker.name(name)) }),
    ...(blockedBy && { blockedBy: blockedBy.map((need) => masker.name(need)) }),
  };
}

function maskChange({ path, before, after }: Change, masker: Masker): ConfigChange {
  return {
    path: path.map(masker.key),
    ...(before !== undefined && { before: masker.json(before, path) as Json }),
    ...(after !== undefined && { after: masker.json(after, path) as Json }),
  };
}
