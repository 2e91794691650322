import { AppcoreError } from "../../machines/AppcoreError.js";
import type { AppControl } from "../app/api/AppControl.js";
import type { ServicePlan } from "../app/api/use.js";
import { duplicatePlugin } from "../app/plugins/checkPlugin.js";
import { definitionOf, isSameService, type Definition } from "./Definition.js";
import { hostOf, ServiceHost } from "./ServiceHost.js";

/** Works out which services one call of `use` brings in. It throws on bad input, and changes nothing. */
export function planServices(
  control: AppControl,
  services: readonly unknown[],
  plainNames: ReadonlySet<string>,
): ServicePlan {
  const planned = new Map<string, Definition>();
  const inUse = (name: string) => hostOf(control)?.services.get(name)?.definition;

  /** Whether a service has yet to be added, given the one that has its name already, if any. */
  function isNew(definition: Definition, rival: Definition | undefined): boolean {
    const { name } = definition;
    if (rival) checkRival(definition, rival);
    else if (plainNames.has(name) || control.plugins.members.has(name)) throw duplicatePlugin(name);
    return !rival;
  }

  // Overrides come first, so that their place in the call does not matter.
  const given = services.map((service) => definitionOf(service)!);
  const queue = [...given.filter(({ original }) => original), ...given];
  for (const definition of queue) {
    if (!isNew(definition, planned.get(definition.name) ?? inUse(definition.name))) continue;
    planned.set(definition.name, definition);
    for (const [, need] of definition.needs) queue.push(need);
  }

  return {
    tables: new Map(Array.from(planned, ([name, { schema }]) => [name, schema])),
    add(service) {
      const names = new Set([definitionOf(service)!.name]);
      for (const name of names) {
        const definition = planned.get(name);
        // Checked again, since an earlier plugin of the same call may have used others meanwhile.
        if (!definition || control.abort.reason || !isNew(definition, inUse(name))) continue;
        ((control.serviceHost ??= new ServiceHost(control)) as ServiceHost).add(definition);
        for (const [, need] of definition.needs) names.add(need.name);
      }
    },
  };
}

/** Throws unless `rival` can stand in for `definition`, which has its name. */
function checkRival(definition: Definition, rival: Definition): void {
  const { name, original } = definition;
  if (!isSameService(definition, rival)) {
    throw duplicatePlugin(name, "Rename one, or replace the service with its override().");
  }
  if (!original || rival === definition) return;
  if (rival.original) throw duplicatePlugin(name, "Both are overrides. Use only one.");
  throw new AppcoreError(
    "APPCORE_LATE_OVERRIDE",
    `The override of service "${name}" came too late: the original is in use already. ` +
      "Use the override before, or in the same call as, the first service that needs it.",
  );
}
