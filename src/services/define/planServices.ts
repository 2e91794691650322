import { AppcoreError } from "../../../machines/AppcoreError.js";
import type { AppControl } from "../../app/api/AppControl.js";
import type { ServicePlan } from "../../app/api/use.js";
import { ordersStart } from "../../app/base/Graph.js";
import { duplicatePlugin, type PlainPlugin } from "../../app/plugins/checkPlugin.js";
import { definitionOf, isSameService, type Definition } from "./Definition.js";
import { cannotWait } from "./optional.js";
import { hostOf, ServiceHost } from "../ServiceHost.js";

/** Works out which services one call of `use` brings in. It throws on bad input, and changes nothing. */
export function planServices(
  control: AppControl,
  services: readonly unknown[],
  plain: ReadonlyMap<string, PlainPlugin>,
): ServicePlan {
  const given = services.map((service) => definitionOf(service)!);
  const overrides = given.filter(({ original }) => original);
  // Overrides come first, so that their place in the call does not matter.
  const planned = findNew(control, [...overrides, ...given], plain);
  checkWaits(control, planned, plain);
  const host = (): ServiceHost => (control.serviceHost ??= new ServiceHost(control)) as ServiceHost;

  return {
    tables: new Map(planned.map(({ name, tableSchema }) => [name, tableSchema])),
    begin() {
      for (const override of overrides) host().overrides.set(override.name, override);
    },
    add(service) {
      // Worked out again, since an earlier plugin of the same call may have used services itself.
      for (const definition of findNew(control, [definitionOf(service)!], plain)) {
        host().add(definition);
      }
    },
  };
}

/** These services and all that they need, follow or want, without those that the app has. Throws if names clash. */
function findNew(
  control: AppControl,
  wanted: readonly Definition[],
  plain: ReadonlyMap<string, PlainPlugin>,
): Definition[] {
  const host = hostOf(control);
  const found = new Map<string, Definition>();
  const queue = [...wanted];
  for (const asked of queue) {
    const { name } = asked;
    const known = found.get(name) ?? host?.services.get(name)?.runtime.definition;
    const definition = known ?? host?.overrides.get(name) ?? asked;
    checkStandsIn(definition, asked);
    if (known) continue;
    if (plain.has(name) || control.plugins.members.has(name)) throw duplicatePlugin(name);
    found.set(name, definition);
    const { needs, follows, wants } = definition;
    for (const [, other] of [...needs, ...follows, ...wants]) queue.push(other);
  }
  return [...found.values()];
}

/** Throws if anything but an optional service would wait for an optional one. `after` and plain plugins go by name. */
function checkWaits(
  control: AppControl,
  planned: readonly Definition[],
  plain: ReadonlyMap<string, PlainPlugin>,
): void {
  const known = hostOf(control)?.services;
  const optional = new Set(planned.flatMap(({ name, optional }) => (optional ? name : [])));
  const refuse = (kind: "Plugin" | "Service", name: string, needs: readonly string[]): void => {
    const need = needs.find((need) => optional.has(need) || known?.get(need)?.isOptional);
    if (need) throw cannotWait(kind, name, need);
  };
  for (const { name, needs = [] } of plain.values()) refuse("Plugin", name, needs);
  for (const { name, after } of planned) if (!optional.has(name)) refuse("Service", name, after);
  for (const name of optional) {
    for (const { user } of control.plugins.nodeOf(name).users.filter(ordersStart)) {
      const service = known?.get(user.name);
      if (!service?.isOptional) refuse(service ? "Service" : "Plugin", user.name, [name]);
    }
  }
}

/** Throws unless `chosen` may be used where the program asked for `asked`, which has its name. */
function checkStandsIn(chosen: Definition, asked: Definition): void {
  const { name, original } = asked;
  if (!isSameService(asked, chosen)) {
    throw duplicatePlugin(name, "Rename one, or replace the service with its override().");
  }
  if (!original || chosen === asked) return;
  if (chosen.original) throw duplicatePlugin(name, "Both are overrides. Use only one.");
  throw new AppcoreError(
    "APPCORE_LATE_OVERRIDE",
    `The override of service "${name}" came too late: the original is in use already. ` +
      "Use the override before, or in the same call as, the first service that needs it.",
  );
}
