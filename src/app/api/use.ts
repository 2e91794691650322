import type { ServiceTables } from "../../config/ConfigLoader.js";
import type { Listener } from "../base/Emitter.js";
import { reachability } from "../lifecycle/states.js";
import {
  checkPlugin,
  duplicatePlugin,
  warnOfMistakenFields,
  type PlainPlugin,
} from "../plugins/checkPlugin.js";
import type { AppControl } from "./AppControl.js";
import { coreOf, isApp, type AppCore } from "./coreOf.js";
import { checkMount, mount } from "./mount.js";

/** A service brings its own code under this key, so that a program without one bundles none of it. */
export const PLAN_SERVICES = Symbol.for("appcore.planServices");

/** A function plugin with this key runs even after a failed start, as one that reports on it must. */
export const RUNS_IN_ANY_STATE = Symbol.for("appcore.runsInAnyState");

/** The services of one call of `use`, checked and not yet added. */
export interface ServicePlan {
  /** The tables of these services, and of all that they bring in. */
  tables: ServiceTables;
  /** Called before any of the call's plugins runs. */
  begin(): void;
  /** Adds one of the services, with all that it needs. */
  add(service: unknown): void;
}

export interface PlannedService {
  /** Throws on bad input. `plain` has the call's named plugins. */
  [PLAN_SERVICES](
    control: AppControl,
    services: readonly unknown[],
    plain: ReadonlyMap<string, PlainPlugin>,
  ): ServicePlan;
}

/** `app.use`. Every plugin is checked before the first one runs, so bad input changes nothing. */
export function use(core: AppCore, plugins: readonly unknown[]): void {
  const plan = check(core, plugins);
  plan?.begin();
  for (const plugin of plugins) {
    if (typeof plugin === "function") {
      if (reachability("startup", core.state) === "reached")
        core.plugins.addFunction(plugin as Listener);
      else if (Object.hasOwn(plugin, RUNS_IN_ANY_STATE))
        core.code.runListener(plugin as Listener, [core.app]);
    } else if (isApp(plugin)) {
      mount(core, coreOf(plugin));
    } else if (isService(plugin)) {
      plan!.add(plugin);
    } else if (!core.plugins.members.has((plugin as PlainPlugin).name)) {
      warnOfMistakenFields(plugin as PlainPlugin);
      core.plugins.addPlain(plugin as PlainPlugin);
    }
  }
}

/** The tables of the services that `app.use(...plugins)` would add. Throws as that call would. */
export function serviceTablesOf(app: unknown, plugins: readonly unknown[]): ServiceTables {
  return check(coreOf(app), plugins)?.tables ?? new Map();
}

export function isService(value: unknown): value is PlannedService {
  return typeof value === "object" && value !== null && PLAN_SERVICES in value;
}

function check(core: AppCore, plugins: readonly unknown[]): ServicePlan | undefined {
  const named = new Map<string, PlainPlugin>();
  const services: PlannedService[] = [];
  for (const plugin of plugins) {
    if (isApp(plugin)) checkMount(core, coreOf(plugin));
    else if (isService(plugin)) services.push(plugin);
    else if (typeof plugin !== "function") {
      checkPlugin(plugin);
      const member = core.plugins.members.get(plugin.name);
      const rival = named.get(plugin.name) ?? member?.plain ?? member;
      if (rival && rival !== plugin) throw duplicatePlugin(plugin.name);
      core.serviceHost?.checkNeeds(plugin);
      named.set(plugin.name, plugin);
    }
  }
  return services[0]?.[PLAN_SERVICES](core, services, named);
}
