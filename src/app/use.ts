import { AppcoreError, expected } from "../../machines/AppcoreError.js";
import { isList } from "../../machines/config/Table.js";
import { toTimeout } from "../../machines/timeouts.js";
import type { NamedPlugin } from "./AppTypes.js";
import type { Core } from "./Core.js";
import { coreOf, isApp } from "./coreOf.js";
import type { Listener } from "./Emitter.js";
import { PluginRun } from "./PluginRun.js";
import { outlook } from "./states.js";

/** `app.use`. Every plugin is checked before the first one runs, so bad input changes nothing. */
export function use(core: Core, plugins: readonly unknown[]): void {
  const named = new Map<string, NamedPlugin>();
  const steps = plugins.map((plugin): (() => void) => {
    if (typeof plugin === "function") return () => runFunction(core, plugin as Listener);
    if (isApp(plugin)) {
      checkMount(core, coreOf(plugin));
      return () => mount(core, coreOf(plugin));
    }
    checkNamed(plugin);
    const rival = named.get(plugin.name) ?? core.plugins.members.get(plugin.name)?.plugin;
    if (rival && rival !== plugin) {
      const message = `Two plugins are named "${plugin.name}". Rename one.`;
      throw new AppcoreError("APPCORE_DUPLICATE_PLUGIN", message);
    }
    named.set(plugin.name, plugin);
    return () => core.plugins.add(plugin);
  });
  for (const step of steps) step();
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
  const family = new Set([child]);
  for (const member of family) for (const inner of member.children) family.add(inner);
  if (family.has(parent)) {
    throw new AppcoreError("APPCORE_INVALID_PLUGIN", "An app cannot be mounted inside itself.");
  }
}

function checkNamed(plugin: unknown): asserts plugin is NamedPlugin {
  const { name, needs = [], start, stop, timeout } = Object(plugin) as Record<string, unknown>;
  const refuse = (what: string, value: unknown): never => {
    throw expected("APPCORE_INVALID_PLUGIN", what, value);
  };
  if (typeof name !== "string" || !name) {
    refuse("a plugin: a function, an app, or an object with a name", plugin);
  }
  const of = `of plugin "${name as string}"`;
  if (!isList(needs) || needs.some((need) => typeof need !== "string")) {
    refuse(`an array of names as the needs ${of}`, needs);
  }
  for (const code of [start, stop]) {
    if (code !== undefined && typeof code !== "function") {
      refuse(`functions as the start and stop ${of}`, code);
    }
  }
  toTimeout(timeout, `The timeout ${of}`);
}
