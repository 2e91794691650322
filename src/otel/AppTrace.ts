import type { Attributes, Context, Tracer } from "@opentelemetry/api";
import type { AppReader } from "../inspect/stream/observe.js";
import type { EventOf, StreamEvent } from "../inspect/stream/StreamEvent.js";
import { Step } from "./Step.js";

/** The start or stop of one plugin, or one attempt of a service. */
interface Child {
  step: Step;
  verb: "start" | "stop";
  plugin: string | undefined;
  /** When it failed. The error may be the next event, so the span stays open for that. */
  failedAt?: number;
}

/** A plugin's id, or a service's instance and name. */
type ChildKey = number | string;

/** Later attempts stand alone, or a service that is retried without end would make an endless trace. */
const MAX_ATTEMPTS_IN_TRACE = 10;

/** Turns one app's events into spans. */
export class AppTrace implements AppReader {
  readonly #tracer: Tracer;
  /** The context of a span that has no parent of ours. */
  readonly #outer: Context;
  readonly #parent: AppTrace | undefined;
  readonly #start: Step;
  readonly #children = new Map<ChildKey, Child>();
  /** The open try of each refresh or restart, by its id. */
  readonly #changes = new Map<number, Step>();
  /** The latest of those for each service. A restart's attempts may outlast it. */
  readonly #changeOf = new Map<string | undefined, Step>();
  #name: string;
  #stop: Step | undefined;
  #drain: Step | undefined;

  constructor({ name, at }: EventOf<"app">, tracer: Tracer, outer: Context, parent?: AppTrace) {
    this.#tracer = tracer;
    this.#outer = outer;
    this.#parent = parent;
    this.#name = name;
    const within = parent && parent.#start.lastsUntil(at) ? parent.#start.context : outer;
    this.#start = this.#open("appcore.start", within, at);
  }

  read(event: StreamEvent): void {
    if (event.type === "transition") this.#onTransition(event);
    if (event.type === "plugin") this.#onPlugin(event);
    if (event.type === "service") this.#onService(event);
    if (event.type === "refresh") this.#onRefresh(event);
    if (event.type === "error") this.#onError(event);
    if (event.type === "config" && event.name !== undefined) {
      this.#name = event.name;
      this.#start.set({ "appcore.app": event.name });
    }
  }

  /** Ends every span that is open, since only a span that has ended is exported. */
  close(at: number): void {
    for (const [key, { step, failedAt }] of this.#children) {
      if (failedAt === undefined) step.set({ "appcore.unfinished": true });
      this.#endChild(key, at);
    }
    for (const step of [...this.#changes.values(), this.#drain, this.#start, this.#stop])
      step?.end(at);
  }

  #onTransition({ to, at }: EventOf<"transition">): void {
    if (to === "ready") return;
    this.#start.set({ "appcore.state": to });
    this.#drain?.end(at);
    if (to === "running") return this.#start.end(at);
    if (to === "stopped" || to === "fail.rolledBack") {
      this.#stop?.set({ "appcore.state": to });
      return this.close(at);
    }

    // A missed deadline's error comes just before the transition, so the start has it by now.
    this.#start.end(at);
    const parentsStop = this.#parent && this.#parent.#stop;
    const within = parentsStop?.covers(at) ? parentsStop.context : this.#outer;
    this.#stop ??= this.#open("appcore.stop", within, at);
    if (to === "draining") this.#drain = this.#open("appcore.drain", this.#stop.context, at);
  }

  #onPlugin(event: EventOf<"plugin">): void {
    const { id, phase, service, optional, at } = event;
    const child = this.#children.get(id);
    if (phase === "failed" && child && !child.step.hasError) {
      child.failedAt ??= at;
      return;
    }
    this.#endChild(id, at);
    // A service's start is told by its attempts.
    if (phase === "starting" && !service) this.#openChild(id, "start", event);
    if (phase === "stopping")
      this.#openChild(id, "stop", event).set({ "appcore.optional": optional });
  }

  #onService(event: EventOf<"service">): void {
    const { instance, optional, state, cause, current, attempt, error, waitingFor, at } = event;
    const key = `${instance} ${event.name}`;
    const child = this.#children.get(key);
    const about = {
      "appcore.instance": instance > 1 || !current ? instance : undefined,
      "appcore.optional": optional,
    };
    if (child?.verb === "stop") {
      if (waitingFor?.length) child.step.set({ "appcore.waiting_for": waitingFor });
      if (cause === "cleanup.failed") child.step.addError(error ?? null, at);
      if (state !== "stopping") this.#endChild(key, at);
    } else if (state !== "starting") {
      if (state === "failed" || cause === "attempt.failed") child?.step.addError(error ?? null, at);
      else if (state !== "up") child?.step.set({ "appcore.unfinished": true });
      this.#endChild(key, at);
      // The stop of the current instance is told as a plugin's.
      if (state === "stopping" && !current) this.#openChild(key, "stop", event).set(about);
    } else if (!child) {
      this.#openChild(key, "start", event).set({ ...about, "appcore.attempt": attempt });
    }
  }

  #onRefresh({ id, kind, state, services, tries, error, at }: EventOf<"refresh">): void {
    const step = this.#changes.get(id);
    if (error !== undefined && !step?.hasError) step?.addError(error, at);
    if (state === "pausing" || state === "done") {
      step?.end(at);
      this.#changes.delete(id);
    } else if (!step) {
      const about = { "appcore.services": services, "appcore.try": tries };
      const opened = this.#open(`appcore.${kind}`, this.#outer, at, about);
      this.#changes.set(id, opened);
      for (const name of services) this.#changeOf.set(name, opened);
    }
  }

  #onError({ error, plugin, at }: EventOf<"error">): void {
    (this.#stop ?? this.#start).addError(error, at);
    for (const [key, child] of this.#children) {
      // Without a name, only a failure tells which plugin is meant.
      const hasFailed = child.failedAt !== undefined;
      if (child.plugin !== plugin || (plugin === undefined && !hasFailed)) continue;
      child.step.addError(error, child.failedAt ?? at);
      if (hasFailed) this.#endChild(key, at);
    }
  }

  #openChild(key: ChildKey, verb: Child["verb"], event: EventOf<"plugin" | "service">): Step {
    const { name: plugin, at } = event;
    const parent = (verb === "stop" && this.#stop) || this.#changeOf.get(plugin) || this.#start;
    const standsAlone =
      verb === "start" && "attempt" in event && event.attempt > MAX_ATTEMPTS_IN_TRACE;
    const within = standsAlone ? this.#outer : parent.context;
    const about = plugin === undefined ? {} : { "appcore.plugin": plugin };
    const step = this.#open(`${verb} ${plugin ?? "unnamed plugin"}`, within, at, about);
    this.#children.set(key, { step, verb, plugin });
    return step;
  }

  #endChild(key: ChildKey, at: number): void {
    const child = this.#children.get(key);
    this.#children.delete(key);
    if (child?.failedAt !== undefined) child.step.markFailed("It was given up.");
    child?.step.end(child.failedAt ?? at);
  }

  #open(name: string, within: Context, at: number, attributes?: Attributes): Step {
    return new Step(this.#tracer, within, name, at, { "appcore.app": this.#name, ...attributes });
  }
}
