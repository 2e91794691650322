import { controlOf, type AppControl } from "../app/api/AppControl.js";
import { isSameService, type Definition } from "./Definition.js";
import { keepMilestones } from "./keepMilestones.js";
import { ManagedService } from "./ManagedService.js";
import { Refresher } from "./Refresher.js";
import { LoadedTables } from "./tables.js";

/** The services of one app. It tells them when the app runs, and when it gives up. */
export class ServiceHost {
  readonly control: AppControl;
  readonly services = new Map<string, ManagedService>();
  /** By name. An override counts from the start of the call that has it. */
  readonly overrides = new Map<string, Definition>();
  readonly tables: LoadedTables;
  readonly refresher: Refresher;
  readonly running: Promise<void>;

  constructor(control: AppControl) {
    this.control = control;
    keepMilestones(control);
    this.tables = new LoadedTables(control);
    this.refresher = new Refresher(control, this.services);
    this.running = new Promise((resolve) => control.app.running(() => resolve()));
    void this.running.then(() => this.refresher.wake());
    control.app.signal.addEventListener("abort", () => {
      this.refresher.windDown();
      for (const service of this.services.values()) service.giveUpStart();
    });
  }

  add(definition: Definition): void {
    if (this.control.hasGivenUp || this.services.has(definition.name)) return;
    const service = new ManagedService(definition, this);
    this.services.set(definition.name, service);
    this.tables.add(definition.name, definition.schema);
    this.control.config.watch([definition.name], () => {
      const { status } = this.control.services.get(definition.name)!;
      if (status.stale !== service.current.isStale) service.onChange(service.current, "stale");
      this.refresher.noteChange(service);
    });
    service.register();
  }

  noteChange(): void {
    this.refresher.wake();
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
