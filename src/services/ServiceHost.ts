import type { Change } from "../../machines/config/diff.js";
import { own } from "../../machines/config/Table.js";
import { controlOf, type AppControl } from "../app/api/AppControl.js";
import { nextTask } from "../app/base/nextTask.js";
import type { PlainPlugin } from "../app/plugins/checkPlugin.js";
import { isSameService, type Definition } from "./define/Definition.js";
import { ManagedService } from "./ManagedService.js";
import { cannotWait } from "./define/optional.js";
import { Refresher } from "./change/Refresher.js";
import { LoadedTables } from "./instance/tables.js";

/** The services of one app. It tells them when the app runs, when it gives up, and when their tables change. */
export class ServiceHost {
  readonly control: AppControl;
  readonly services = new Map<string, ManagedService>();
  /** By name. An override counts from the start of the call that has it. */
  readonly overrides = new Map<string, Definition>();
  readonly tables: LoadedTables;
  readonly refresher: Refresher;
  readonly running: Promise<void>;
  #isFollowingSwitches = false;

  constructor(control: AppControl) {
    this.control = control;
    // A page that opens late draws each service from its first event, so the history must keep that.
    const seen = new Set<number>();
    control.journal.isMilestone = (event) =>
      event.type === "plugin" && event.isService && !seen.has(event.id) && !!seen.add(event.id);
    this.tables = new LoadedTables(control);
    this.refresher = new Refresher(control, this.services);
    this.running = new Promise((resolve) => control.app.running(() => resolve()));
    void this.running.then(() => this.refresher.wake());
    control.app.signal.addEventListener("abort", () => {
      this.refresher.windDown();
      for (const service of this.services.values()) service.giveUp();
    });
  }

  add(definition: Definition): void {
    const { name, optional, after, tableSchema } = definition;
    const { control } = this;
    if (control.hasGivenUp || this.services.has(name)) return;
    const service = new ManagedService(definition, this);
    this.services.set(name, service);
    this.tables.add(name, tableSchema);
    control.config.watch([name], () => {
      const { status } = control.services.get(name)!;
      if (status.stale !== service.current.isStale) service.onChange(service.current, "stale");
      this.refresher.noteChange(service);
    });
    if (optional) this.#followSwitches();
    if (optional && after.length)
      void this.running.then(() => nextTask(() => service.reportIfStuck()));
    service.register();
  }

  /** The current instance of a service has changed. An optional one that has crashed is due for a restart. */
  noteChange(service: ManagedService): void {
    const hasCrashed =
      service.isOptional && service.current.isRunning && service.current.attempt!.crash;
    if (hasCrashed) this.refresher.noteChange(service);
    else this.refresher.noteState(service);
  }

  /** `run` has taken the app. */
  noteSupervised(): void {
    for (const service of this.services.values()) service.noteSupervised();
  }

  /** Throws if a plain plugin needs an optional service. */
  checkNeeds({ name, needs = [] }: PlainPlugin): void {
    const optional = needs.find((need) => this.services.get(need)?.isOptional);
    if (optional) throw cannotWait("Plugin", name, optional);
  }

  /** Watches for `enabled = false` in the journal, since a watcher misses a write that is taken back at once. */
  #followSwitches(): void {
    if (this.#isFollowingSwitches) return;
    this.#isFollowingSwitches = true;
    const servicesOf = ({ path: [name] }: Change): ManagedService[] | ManagedService =>
      name === undefined ? [...this.services.values()] : (this.services.get(name) ?? []);
    this.control.journal.subscribe(({ event }) => {
      if (event.type !== "config") return;
      for (const service of event.changes.flatMap(servicesOf)) {
        const enabled = own(this.control.context.config[service.name], "enabled");
        const hasBegun = service.current.table !== undefined;
        if (!service.isOptional || enabled !== false || !hasBegun) continue;
        service.wasSwitchedOff = true;
        this.refresher.noteChange(service);
      }
    });
  }
}

export function hostOf(control: AppControl): ServiceHost | undefined {
  return control.serviceHost as ServiceHost | undefined;
}

/** The service, or its override, as an app has it. Undefined if the app does not use it. */
export function findService(app: unknown, definition: Definition): ManagedService | undefined {
  const service = hostOf(controlOf(app))?.services.get(definition.name);
  return service && isSameService(service.runner.definition, definition) ? service : undefined;
}
