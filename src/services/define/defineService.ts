import type { StandardSchemaV1 } from "@standard-schema/spec";
import { AppcoreError } from "../../../machines/AppcoreError.js";
import { controlOf } from "../../app/api/AppControl.js";
import type { AnyApp, AnyService } from "../../app/api/AppTypes.js";
import { PLAN_SERVICES } from "../../app/api/use.js";
import { warn } from "../../app/base/platform.js";
import { checkDefinition, checkFunction } from "./checkDefinition.js";
import { DEFINITION, type Definition } from "./Definition.js";
import { planServices } from "./planServices.js";
import { findService, hostOf } from "../ServiceHost.js";
import type { NeedOf, OptionalService, Service, ServiceOptions } from "./ServiceTypes.js";

/** Defines a plugin that provides a value, and that appcore looks after for as long as the app runs. */
export function defineService<
  Value,
  Needs extends Record<string, NeedOf<Optional>> = {},
  Schema extends StandardSchemaV1 | undefined = undefined,
  Wants extends Record<string, AnyService & { readonly optional: true }> = {},
  Optional extends boolean = false,
>(
  options: ServiceOptions<Value, Needs, Schema, Wants, Optional>,
): Optional extends true ? OptionalService<Awaited<Value>> : Service<Awaited<Value>> {
  return serviceFor(checkDefinition(options)) as never;
}

function serviceFor(definition: Definition): Service {
  const { name, refreshable, optional, original = definition } = definition;
  const unavailable = (why = "the app does not use it"): AppcoreError =>
    new AppcoreError("APPCORE_SERVICE_UNAVAILABLE", `Service "${name}" has no value: ${why}.`);

  async function request(kind: "refresh" | "restart", app: AnyApp): Promise<boolean> {
    const service = findService(app, definition);
    if (!service) warn(unavailable());
    return service ? hostOf(controlOf(app))!.refresher.request(kind, service) : false;
  }

  return Object.freeze({
    name,
    ...(optional && { optional }),

    get(app: AnyApp): unknown {
      const instance = findService(app, definition)?.current;
      if (instance?.hasValue) return instance.value;
      throw unavailable(instance && `its state is ${instance.state}`);
    },

    override(start: unknown): Service {
      checkFunction(start, "override", name);
      return serviceFor({ ...checkDefinition({ name, start, refreshable, optional }), original });
    },

    refresh: (app: AnyApp) => request("refresh", app),
    restart: (app: AnyApp) => request("restart", app),

    [DEFINITION]: definition,
    [PLAN_SERVICES]: planServices,
  });
}
