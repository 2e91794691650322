import type { Change } from "../../machines/config/diff.js";
import { own } from "../../machines/config/Table.js";
import { controlOf, type AppControl } from "../app/api/AppControl.js";
import type { ServiceCause } from "../app/base/JournalEvent.js";
import { nextTask } from "../app/base/nextTask.js";
import { soon } from "../app/base/platform.js";
import type { PlainPlugin } from "../app/plugins/checkPlugin.js";
import { reserveTable } from "../config/ConfigStore.js";
import { isSameService, type Definition } from "./define/Definition.js";
import { ManagedService } from "./ManagedService.js";
import { cannotWait } from "./define/optional.js";
import { Scheduler } from "./change/Scheduler.js";
import { LoadedTables } from "./instance/tables.js";

/** The services of one app. It tells them when the app runs, when it gives up, and when their tables change. */
export class ServiceHost {
  readonly control: AppControl;
  readonly services = new Map<string, ManagedService>();
  /** By name. An override counts from the start of the call that has it. */
  readonly overrides = new Map<string, Definition>();
  readonly tables: LoadedTables;
  readonly scheduler: Scheduler;
  readonly #running: Promise<void>;
  #isFollowingJournal = false;

  constructor(control: AppControl) {
    this.control = control;
    // A page that opens late draws each service from its first event, so the history must keep that.
    const seen = new Set<number>();
    control.journal.isMilestone = (event) =>
      event.type === "plugin" && event.isService && !seen.has(event.id) && !!seen.add(event.id);
    this.tables = new LoadedTables(control);
    this.scheduler = new Scheduler(control, this.services);
    this.#running = new Promise((resolve) => control.app.running(() => resolve()));
    void this.#running.then(() => this.scheduler.wake());
    control.app.signal.addEventListener("abort", () => {
      this.scheduler.windDown();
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
    reserveTable(control.config, name, tableSchema);
    control.config.watch([name], () => {
      const { status } = control.services.get(name)!;
      if (status.stale !== service.current.isStale) service.onChange(service.current, "stale");
      this.tables.outdateRefusal(name);
      this.scheduler.note(service);
    });
    if (optional) this.#followJournal();
    if (optional && after.length)
      void this.#running.then(() => nextTask(() => service.reportIfStuck()));
    service.register();
  }

  /** The current instance of a service has changed. */
  noteChange(service: ManagedService, cause: ServiceCause): void {
    // The refresh's outcome follows. A plan after each of its failures would make time quadratic.
    if (cause === "refresh.failed") return;
    const { state } = service.current;
    if (state === "skipped") this.#followJournal();
    const hasMoved = cause === "state" && (state === "up" || state === "off");
    if (hasMoved || cause === "takeover") this.scheduler.noteMoved(service.node);
    this.scheduler.note(service);
  }

  /** A reload has succeeded, even if it has changed nothing. */
  noteReload(): void {
    for (const service of this.services.values())
      if (this.tables.outdateRefusal(service.name)) this.scheduler.note(service);
  }

  /** `run` has taken the app. */
  noteSupervised(): void {
    for (const service of this.services.values()) service.noteSupervised();
  }

  /** The services, in masked words, that may have lost work in a cleanup. */
  describeFailedCleanups(): string[] {
    const runtimes = Array.from(this.services.values(), ({ runtime }) => runtime);
    return runtimes.filter((one) => one.hasFailedCleanup).map((one) => one.describe());
  }

  /** Throws if a plain plugin needs an optional service. */
  checkNeeds({ name, needs = [] }: PlainPlugin): void {
    const optional = needs.find((need) => this.services.get(need)?.isOptional);
    if (optional) throw cannotWait("Plugin", name, optional);
  }

  /** Few apps need this, and it costs a call for every event. */
  #followJournal(): void {
    if (this.#isFollowingJournal) return;
    this.#isFollowingJournal = true;
    const { journal, plugins } = this.control;
    journal.subscribe(({ event }) => {
      if (event.type === "config") this.#noteSwitches(event.changes);
      // A service may have been skipped for lack of this plugin.
      if (event.type === "plugin" && event.needs && !event.isService && event.phase === "started")
        this.scheduler.noteMoved(plugins.nodeOf(event.name!));
    });
  }

  /** Looks for `enabled = false` in each write, since a watcher misses one that is taken back at once. */
  #noteSwitches(changes: readonly Change[]): void {
    const servicesOf = ({ path: [name] }: Change): ManagedService[] | ManagedService =>
      name === undefined ? [...this.services.values()] : (this.services.get(name) ?? []);
    for (const service of changes.flatMap(servicesOf)) {
      const enabled = own(this.control.context.config[service.name], "enabled");
      const hasBegun = service.current.table !== undefined;
      if (!service.isOptional || enabled !== false || !hasBegun) continue;
      service.wasSwitchedOff = true;
      soon(() => this.scheduler.note(service));
    }
  }
}

export function hostOf(control: AppControl): ServiceHost | undefined {
  return control.serviceHost as ServiceHost | undefined;
}

/** The service, or its override, as an app has it. Undefined if the app does not use it. */
export function findService(app: unknown, definition: Definition): ManagedService | undefined {
  const service = hostOf(controlOf(app))?.services.get(definition.name);
  return service && isSameService(service.runtime.definition, definition) ? service : undefined;
}
