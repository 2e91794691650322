import { AppcoreError } from "../../../machines/AppcoreError.js";
import type { ServiceTables } from "../../config/ConfigLoader.js";
import type { Listener } from "../base/Emitter.js";
import { reachability } from "../lifecycle/states.js";
import {
  checkPlugin,
  duplicatePlugin,
  warnOfMistakenFields,
  type PlainPlugin,
} from "../plugins/checkPlugin.js";
import { Node } from "../base/Graph.js";
import type { AppControl } from "./AppControl.js";
import { coreOf, isApp, type AppCore } from "./coreOf.js";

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
  let named: Map<string, PlainPlugin> | undefined;
  let services: PlannedService[] | undefined;
  for (const plugin of plugins) {
    if (isApp(plugin)) checkMount(core, coreOf(plugin));
    else if (isService(plugin)) (services ??= []).push(plugin);
    else if (typeof plugin !== "function") {
      checkPlugin(plugin);
      const member = core.plugins.members.get(plugin.name);
      const rival = named?.get(plugin.name) ?? member?.plain ?? member;
      if (rival && rival !== plugin) throw duplicatePlugin(plugin.name);
      core.serviceHost?.checkNeeds(plugin);
      if (plugins.length > 1) (named ??= new Map()).set(plugin.name, plugin);
    }
  }
  return services?.[0]![PLAN_SERVICES](core, services, named ?? new Map());
}

function mount(parent: AppCore, child: AppCore): void {
  if (parent.children.has(child)) return;
  parent.children.add(child);
  child.parent = parent;
  child.secrets.mountIn(parent.secrets);
  parent.journal.record({ type: "mount", child: child.id });
  const node = new Node();
  for (const name of parent.services.keys()) node.link(parent.plugins.nodeOf(name), "mounted");
  const forgetCleanup = parent.shutdown.cleanups.add({
    node,
    run: () => child.app.stop(),
    owner: parent.code.owner,
    inner: child.waits,
  });
  const forgetHandle = parent.background.add({ unref: () => child.background.detach() });
  child.hooks.add("fail", () => {
    const message = `Sub-app ${JSON.stringify(child.name)} failed to start`;
    parent.problems.set(child, { code: "subApp.failed", message, error: child.context.errors[0] });
  });
  void child.shutdown.closed.then(() => {
    if (parent.hasGivenUp) return;
    parent.problems.end(child);
    parent.children.delete(child);
    node.unlink();
    forgetCleanup();
    forgetHandle();
    for (const { secrets } of child.family()) secrets.unmount();
    parent.journal.record({ type: "unmount", child: child.id });
  });
  child.code.emit("mount", parent.app);
}

function checkMount(parent: AppCore, child: AppCore): void {
  for (let outer: AppCore | undefined = parent; outer; outer = outer.parent) {
    if (outer === child) {
      throw new AppcoreError("APPCORE_INVALID_PLUGIN", "An app cannot be mounted inside itself.");
    }
  }
}
