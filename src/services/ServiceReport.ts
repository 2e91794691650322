import { serviceMachine, type ServiceState } from "../../machines/serviceMachine.js";
import { ordersStart, withUsers, type Node } from "../app/base/Graph.js";
import type { Consequence, PluginPhase, ServiceCause } from "../app/base/JournalEvent.js";
import type { ServiceRecord, ServiceStatus } from "../app/base/ServiceStatus.js";
import { consequenceOf } from "./instance/consequences.js";
import type { ServiceFailure } from "./instance/failures.js";
import type { Instance } from "./instance/Instance.js";
import type { Runtime } from "./instance/Runtime.js";

/** The states that are a plugin's phases too. */
const PHASES: readonly PluginPhase[] = ["stopping", "stopped", "failed", "skipped"];

/** What the rest of the app is told of one service: its record, the journal's entries and `service:change`. */
export class ServiceReport implements ServiceRecord {
  status!: ServiceStatus;
  value: unknown;
  wasMissed = false;
  readonly actors: ServiceRecord["actors"];
  readonly totals: ServiceRecord["totals"];
  readonly machine = serviceMachine;
  readonly #runtime: Runtime;
  #current!: Instance;
  #emittedState: ServiceState | undefined;

  constructor(runtime: Runtime) {
    this.#runtime = runtime;
    this.actors = runtime.actors;
    this.totals = runtime.totals;
    runtime.run.describeProgress = () => this.#describeProgress();
  }

  /** Stores the status and the value of the current instance where the app reads them. */
  publish(current: Instance): void {
    this.#current = current;
    this.status = current.status;
    this.value = current.value;
    if (current.hasValue) this.wasMissed = false;
    this.#runtime.control.services.set(this.status.name, this);
  }

  /** Tells the journal what has happened to an instance. For a failure, returns what comes of it. */
  record(
    instance: Instance,
    cause: ServiceCause,
    failure?: ServiceFailure,
  ): Consequence | undefined {
    const { control, totals } = this.#runtime;
    const current = instance === this.#current;
    const status = current ? this.status : instance.status;
    const consequence = failure && consequenceOf(failure.kind, instance);
    // A failed refresh has been counted already, as a failure of its new instance.
    if (failure && failure.kind !== "refresh.failed") totals.failures++;
    const shown = failure ? { ...status, error: failure.error } : status;
    control.journal.record({ type: "service", cause, current, consequence, status: shown });
    return consequence;
  }

  /** Emits `service:change`, and keeps the plugin's phase in step. */
  announce(cause: ServiceCause, failure?: ServiceFailure): void {
    const { control, run } = this.#runtime;
    const { name, state } = this.status;
    if (state !== this.#emittedState || cause === "takeover" || cause === "refresh.failed") {
      this.#emittedState = state;
      const latest = failure ?? ("error" in this.status ? this.status : undefined);
      control.code.emit("service:change", { name, state, ...(latest && { error: latest.error }) });
    }
    // A listener may have changed the state again.
    const now = this.#current.state;
    const isSkipped = now === "off" && run.phase !== "stopped";
    const phase = isSkipped ? "skipped" : PHASES.find((one) => one === now);
    if (!phase) return;
    if (run.isStarting) run.endStart(phase);
    else if (phase !== run.phase) run.enter(phase);
  }

  awaits(): "firstAttempt" | "earlyChecks" | undefined {
    const { definition, node, outage } = this.#runtime;
    const { earlyChecks, state } = this.#current;
    if (!definition.optional) {
      const isUnproven = earlyChecks.some(({ plan, hasPassed }) => plan.critical && !hasPassed);
      return isUnproven ? "earlyChecks" : undefined;
    }
    const isOnItsWay = state === "starting" || (state === "waiting" && !node.unmet);
    return isOnItsWay && !outage ? "firstAttempt" : undefined;
  }

  /** A service that others need is there for their sake, so only the outermost users count. */
  isThereForItself(): boolean {
    const { definition, node } = this.#runtime;
    const isUnused = ({ users }: Node): boolean => users.every(({ kind }) => kind === "mounted");
    return definition.optional && [...withUsers([node], ordersStart)].some(isUnused);
  }

  #describeProgress(): string | undefined {
    const { attempt, attempts, state, error } = this.status;
    if (attempts === 1 || !attempt) return undefined;
    const count = `attempt ${attempt}${attempts === Infinity ? "" : ` of ${attempts}`}`;
    if (state === "starting" && attempt === 1) return count;
    const why = this.#runtime.control.secrets.masker.message(error);
    return state === "starting" ? `${count}, after: ${why}` : `${count} failed: ${why}`;
  }
}
