import type { AppControl } from "../app/api/AppControl.js";
import type { ServiceCause } from "../app/base/JournalEvent.js";
import type { Limit } from "../app/shutdown/StopWaits.js";
import type { Definition } from "./Definition.js";
import type { Failure, Instance } from "./Instance.js";

/** What a refresh needs of a service. */
export interface Refreshable {
  readonly name: string;
  readonly definition: Definition;
  readonly current: Instance;
  readonly neededServices: readonly Refreshable[];
  /** The length of its longest chain of needs. */
  readonly depth: number;
  /** The services that have been given this one's value. */
  readonly dependents: ReadonlySet<Refreshable>;
  /** Set while it is part of a refresh. Resolves when that has taken over, or has been undone. */
  refreshing: Promise<void> | undefined;
  describe(): string;
  newInstance(): Instance;
  replaceWith(instance: Instance): Instance;
  retire(instance: Instance): Promise<void>;
  onChange(instance: Instance, cause: ServiceCause, failure?: Failure): void;
}

type Outcome = "up" | "undone" | (Failure & { service: Refreshable });

const DEFAULT_TIMEOUT = 30_000;

/** New instances of some services, which start beside the old ones and take over together or not at all. */
export class Refresh {
  readonly #control: AppControl;
  readonly #instances: Map<Refreshable, Instance>;
  readonly #outcome: Promise<Outcome>;
  #settle!: (outcome: Outcome) => void;

  constructor(control: AppControl, services: Iterable<Refreshable>) {
    this.#control = control;
    const needsFirst = [...services].sort((a, b) => a.depth - b.depth);
    this.#instances = new Map(needsFirst.map((service) => [service, service.newInstance()]));
    this.#outcome = new Promise((resolve) => (this.#settle = resolve));
  }

  /** Resolves when all the new instances are up, at `undo`, or with the first failure. */
  start(): Promise<Outcome> {
    const unstarted = new Set(this.#instances.keys());
    let left = unstarted.size;
    const startIfDue = (service: Refreshable): void => {
      const needs = service.neededServices.map((need) => this.#instances.get(need) ?? need.current);
      if (needs.some(({ hasValue }) => !hasValue) || !unstarted.delete(service)) return;
      const instance = this.#instances.get(service)!;
      void instance.start(needs, this.#limitFor(service)).then(() => {
        left--;
        if (instance.state === "failed") this.#settle({ service, error: instance.status.error });
        else if (!left) this.#settle("up");
        else for (const dependent of service.dependents) startIfDue(dependent);
      });
    };
    for (const service of this.#instances.keys()) startIfDue(service);
    return this.#outcome;
  }

  /** Makes the new instances current, all before any listener hears of one, and stops the old ones. */
  takeOver(): void {
    const pairs = [...this.#instances];
    const old = pairs.map(
      ([service, instance]) => [service, service.replaceWith(instance)] as const,
    );
    for (const [service, instance] of pairs) service.onChange(instance, "takeover");
    for (const [service, instance] of old.reverse()) void service.retire(instance);
  }

  /** Stops the new instances. The old ones carry on. */
  async undo(): Promise<void> {
    this.#settle("undone");
    const pairs = [...this.#instances].reverse();
    await Promise.all(pairs.map(([service, instance]) => service.retire(instance)));
  }

  #limitFor({ definition: { timeout } }: Refreshable): Limit {
    if (timeout) return { ms: timeout, key: "timeout" };
    return (
      this.#control.shutdown.limitOf("startTimeout") ?? { ms: DEFAULT_TIMEOUT, key: "timeout" }
    );
  }
}
