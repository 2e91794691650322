import type { StandardSchemaV1 } from "@standard-schema/spec";
import { AppcoreError } from "../../machines/AppcoreError.js";
import { controlOf } from "../app/api/AppControl.js";
import type { AnyApp, AnyService } from "../app/api/AppTypes.js";
import { PLAN_SERVICES } from "../app/api/use.js";
import { warn } from "../app/base/platform.js";
import { checkDefinition, checkFunction } from "./checkDefinition.js";
import { DEFINITION, type Definition } from "./Definition.js";
import { planServices } from "./planServices.js";
import { findService, hostOf } from "./ServiceHost.js";
import type { Service, ServiceOptions } from "./ServiceTypes.js";

/** Defines a plugin that provides a value, and that appcore looks after for as long as the app runs. */
export function defineService<
  Value,
  Needs extends Record<string, AnyService> = {},
  Schema extends StandardSchemaV1 | undefined = undefined,
>(options: ServiceOptions<Value, Needs, Schema>): Service<Awaited<Value>> {
  return serviceFor(checkDefinition(options)) as Service<Awaited<Value>>;
}

function serviceFor(definition: Definition): Service {
  const { name, refreshable, original = definition } = definition;
  const unavailable = (why = "the app does not use it"): AppcoreError =>
    new AppcoreError("APPCORE_SERVICE_UNAVAILABLE", `Service "${name}" has no value: ${why}.`);

  return Object.freeze({
    name,

    get(app: AnyApp): unknown {
      const instance = findService(app, definition)?.current;
      if (instance?.hasValue) return instance.value;
      throw unavailable(instance && `its state is ${instance.state}`);
    },

    override(start: unknown): Service {
      checkFunction(start, "override", name);
      return serviceFor({ ...checkDefinition({ name, start, refreshable }), original });
    },

    async refresh(app: AnyApp): Promise<boolean> {
      const service = findService(app, definition);
      if (!service) warn(unavailable());
      return service ? hostOf(controlOf(app))!.refresher.request(service) : false;
    },

    [DEFINITION]: definition,
    [PLAN_SERVICES]: planServices,
  });
}
