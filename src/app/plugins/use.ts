import { AppcoreError, expected } from "../../../machines/AppcoreError.js";
import { isList } from "../../../machines/config/Table.js";
import { toTimeout } from "../../../machines/timeouts.js";
import type { NamedPlugin } from "../api/AppTypes.js";
import type { Core } from "../Core.js";
import { coreOf, isApp } from "../api/coreOf.js";
import type { Listener } from "../base/Emitter.js";
import { PluginRun } from "./PluginRun.js";
import { outlook } from "../lifecycle/states.js";

/** `app.use`. Every plugin is checked before the first one runs, so bad input changes nothing. */
export function use(core: Core, plugins: readonly unknown[]): void {
  let named: Map<string, NamedPlugin> | undefined;
  for (const plugin of plugins) {
    if (isApp(plugin)) checkMount(core, coreOf(plugin));
    else if (typeof plugin !== "function") {
      checkNamed(plugin);
      const rival = named?.get(plugin.name) ?? core.plugins.members.get(plugin.name)?.plugin;
      if (rival && rival !== plugin) {
        const message = `Two plugins are named "${plugin.name}". Rename one.`;
        throw new AppcoreError("APPCORE_DUPLICATE_PLUGIN", message);
      }
      if (plugins.length > 1) (named ??= new Map()).set(plugin.name, plugin);
    }
  }
  for (const plugin of plugins) {
    if (typeof plugin === "function") runFunction(core, plugin as Listener);
    else if (isApp(plugin)) mount(core, coreOf(plugin));
    else core.plugins.add(plugin as NamedPlugin);
  }
}

function runFunction(core: Core, plugin: Listener): void {
  if (outlook("startup", core.state) !== "reached") return;
  const named = core.owner?.named;
  const run = new PluginRun(core.journal, plugin.name || core.owner?.name);
  run.named = named;
  // A function that a named plugin uses while starting is part of that plugin's start.
  run.begin(
    named?.hold() ? (started) => (started ? named.release() : named.end(false)) : undefined,
  );
  core.perform(plugin, run, run.name ?? "plugin");
  run.release();
}

function mount(parent: Core, child: Core): void {
  if (parent.children.has(child)) return;
  parent.children.add(child);
  child.parent = parent;
  parent.journal.record({ type: "mount", child });
  parent.teardown.add({ run: () => child.app.stop(), owner: parent.owner, child });
  parent.background.add({ unref: () => child.background.detach() });
  child.notify("mount", parent.app);
}

function checkMount(parent: Core, child: Core): void {
  for (let outer: Core | undefined = parent; outer; outer = outer.parent) {
    if (outer === child)
      throw new AppcoreError("APPCORE_INVALID_PLUGIN", "An app cannot be mounted inside itself.");
  }
}

function checkNamed(plugin: unknown): asserts plugin is NamedPlugin {
  const { name, needs, start, stop, timeout } = Object(plugin) as Record<string, unknown>;
  if (typeof name !== "string" || !name) {
    refuse("a plugin: a function, an app, or an object with a name", plugin);
  }
  if (needs !== undefined && !(isList(needs) && needs.every((need) => typeof need === "string"))) {
    refuse(`an array of names as the needs of plugin "${name}"`, needs);
  }
  if (!isCode(start)) refuse(`a function as the start of plugin "${name}"`, start);
  if (!isCode(stop)) refuse(`a function as the stop of plugin "${name}"`, stop);
  if (timeout !== undefined) toTimeout(timeout, `The timeout of plugin "${name}"`);
}

function isCode(value: unknown): boolean {
  return value === undefined || typeof value === "function";
}

function refuse(what: string, value: unknown): never {
  throw expected("APPCORE_INVALID_PLUGIN", what, value);
}
