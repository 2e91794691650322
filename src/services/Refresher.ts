import { diff } from "../../machines/config/diff.js";
import { formatKey } from "../../machines/config/keys.js";
import type { AppControl } from "../app/api/AppControl.js";
import { soon, warn } from "../app/base/platform.js";
import { quoteName } from "../app/lifecycle/describeLocks.js";
import { maskedError } from "../secrets/maskedError.js";
import { tableOf } from "./readConfig.js";
import { Refresh, type Refreshable } from "./Refresh.js";

type Answer = (refreshed: boolean) => void;

/** A warning names this many of the keys that changed. */
const MAX_KEYS = 5;

/** Decides when an app's services are refreshed: one refresh at a time, and no request lost. */
export class Refresher {
  /** Resolves when the refresh that is under way has taken over, or has been undone. */
  underWay: Promise<void> | undefined;
  readonly #control: AppControl;
  /** Each service that may be due, with the callers of its `refresh`, if it has any. */
  readonly #requests = new Map<Refreshable, Answer[]>();
  #refresh: Refresh | undefined;

  constructor(control: AppControl) {
    this.#control = control;
  }

  /** A service's table has changed. It is refreshed if it is still stale when its turn comes. */
  noteChange(service: Refreshable): void {
    if (!this.#requests.has(service)) this.#requests.set(service, []);
    this.wake();
  }

  request(service: Refreshable): Promise<boolean> {
    this.noteChange(service);
    return new Promise((answer) => this.#requests.get(service)!.push(answer));
  }

  /** Looks at the requests in a moment, so that the writes of one stretch of code count as one. */
  wake(): void {
    if (this.#requests.size) soon(() => this.#next());
  }

  /** The app drains or has given up. */
  windDown(): void {
    void this.#refresh?.undo();
    this.wake();
  }

  get #isWindingDown(): boolean {
    return this.#control.isDraining || this.#control.abort.reason !== undefined;
  }

  #next(): void {
    if (this.#isWindingDown) return this.#answer([...this.#requests.keys()])(false);
    if (this.underWay || this.#control.state !== "running") return;

    const roots: Refreshable[] = [];
    const involved = new Set<Refreshable>();
    for (const root of this.#requests.keys()) {
      const services = this.#dueWith(root);
      // Refreshes that share no service stay apart, so that a failure undoes only its own.
      if (!services || (roots.length && !services.some((one) => involved.has(one)))) continue;
      roots.push(root);
      for (const service of services) involved.add(service);
    }
    if (!roots.length) return;

    const answer = this.#answer(roots);
    let finish!: () => void;
    // Set first, since a new instance's `start` may itself use a service.
    this.underWay = new Promise((resolve) => (finish = resolve));
    void this.#run(roots, involved).then((refreshed) => {
      this.underWay = undefined;
      finish();
      answer(refreshed);
      this.wake();
    });
  }

  /** The services to replace for a request. Undefined if it must wait, or has been answered. */
  #dueWith(root: Refreshable): Refreshable[] | undefined {
    const services = withDependents(root);
    if (services.some(({ current }) => current.isPending)) return undefined;
    if (root.current.isStale || this.#requests.get(root)!.length) {
      const obstacle = this.#obstacleAmong(services);
      if (!obstacle) return services;
      this.#warn([root], obstacle);
    }
    this.#answer([root])(false);
    return undefined;
  }

  async #run(roots: Refreshable[], services: Set<Refreshable>): Promise<boolean> {
    const refresh = (this.#refresh = new Refresh(this.#control, services));
    const stopListening = this.#undoAtDrain();
    const failure = await refresh.start();
    stopListening();
    this.#refresh = undefined;

    if (failure) {
      const { service, error } = failure;
      const why = this.#control.secrets.masker.message(error);
      this.#warn(roots, `the new instance of ${service.describe()} failed: ${why}`);
      service.onChange(service.current, "refresh.failed", { error });
    } else if (!this.#isWindingDown) {
      // A task may have crashed meanwhile, or a plugin may have been added.
      const obstacle = this.#obstacleAmong([...services]);
      if (!obstacle) return (refresh.takeOver(), true);
      this.#warn(roots, obstacle);
    }
    await refresh.undo();
    return false;
  }

  /** An app drains when it, or any app that it is mounted in, does. Returns the remover. */
  #undoAtDrain(): () => void {
    const removers: (() => void)[] = [];
    for (let app: AppControl | undefined = this.#control; app; app = app.parent) {
      const remove = app.journal.subscribe(({ what }) => {
        if (what.type === "transition" && what.to === "draining") soon(() => this.windDown());
      });
      removers.push(remove);
    }
    return () => removers.forEach((remove) => remove());
  }

  #obstacleAmong(services: readonly Refreshable[]): string | undefined {
    const { plugins, secrets } = this.#control;
    for (const service of services) {
      if (!service.definition.refreshable) return `${service.describe()} is not refreshable.`;
      if (!service.current.isWell) return `${service.describe()} is ${service.current.state}.`;
    }
    const byName = new Map(services.map((service) => [service.name, service]));
    for (const { name, needs, isManaged } of plugins.members.values()) {
      const needed = isManaged ? undefined : needs.find((need) => byName.has(need));
      if (!needed) continue;
      return `plugin ${quoteName(name, secrets.masker)} needs ${byName.get(needed)!.describe()}.`;
    }
    return undefined;
  }

  /** Takes some requests off the list, and returns the function that answers their callers. */
  #answer(roots: readonly Refreshable[]): Answer {
    const answers = roots.flatMap((root) => this.#requests.get(root) ?? []);
    for (const root of roots) this.#requests.delete(root);
    return (refreshed) => answers.forEach((answer) => answer(refreshed));
  }

  #warn(roots: readonly Refreshable[], why: string): void {
    const { masker } = this.#control.secrets;
    const keys = roots
      .filter(({ current }) => current.isStale)
      .flatMap(({ name, current }) => diff(current.table, tableOf(this.#control, name), [name]))
      .slice(0, MAX_KEYS)
      .map(({ path }) => masker.key(formatKey(path)));
    const what = keys.length
      ? `The change of ${keys.join(", ")} has not reached ${roots[0]!.describe()}`
      : `There was no refresh of ${roots[0]!.describe()}`;
    warn(maskedError("APPCORE_NOT_REFRESHED", `${what}, because ${why}`, { key: keys[0] }));
  }
}

/** A service and all that use its value, or are about to. One that never came up is left out. */
function withDependents(root: Refreshable): Refreshable[] {
  const services = new Set([root]);
  for (const { dependents } of services) {
    for (const one of dependents)
      if (one.current.hasValue || one.current.isPending) services.add(one);
  }
  return [...services];
}
