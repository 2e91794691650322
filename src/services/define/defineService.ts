import type { StandardSchemaV1 } from "@standard-schema/spec";
import { controlOf } from "../../app/api/AppControl.js";
import type { AnyApp, AnyService } from "../../app/api/AppTypes.js";
import { PLAN_SERVICES } from "../../app/api/use.js";
import { warn } from "../../app/base/platform.js";
import { checkDefinition, checkFunction } from "./checkDefinition.js";
import { DEFINITION, type Definition } from "./Definition.js";
import { planServices } from "./planServices.js";
import { unavailable, whenReady } from "./ready.js";
import { findService, hostOf } from "../ServiceHost.js";
import type { NeedOf, OptionalService, Service, ServiceOptions } from "./ServiceTypes.js";

/** Defines a plugin that provides a value, and that appcore looks after for as long as the app runs. */
export function defineService<
  Value,
  Needs extends Record<string, NeedOf<Optional>> = {},
  Schema extends StandardSchemaV1 | undefined = undefined,
  Wants extends Record<string, AnyService & { readonly optional: true }> = {},
  Optional extends boolean = false,
  Follows extends Record<string, NeedOf<Optional>> = {},
>(
  options: ServiceOptions<Value, Needs, Schema, Wants, Optional, Follows>,
): Optional extends true ? OptionalService<Awaited<Value>> : Service<Awaited<Value>> {
  return serviceFor(checkDefinition(options)) as never;
}

function serviceFor(definition: Definition): Service {
  const { name, refreshable, optional, original = definition } = definition;

  async function request(kind: "refresh" | "restart", app: AnyApp): Promise<boolean> {
    const service = findService(app, definition);
    if (!service) warn(unavailable(name));
    if (!service) return false;
    const outcome = hostOf(controlOf(app))!.scheduler.request(kind, service);
    if (kind === "restart") service.lastRestart = outcome;
    return outcome;
  }

  const self: Service = Object.freeze({
    name,
    ...(optional && { optional }),

    get(app: AnyApp): unknown {
      const instance = findService(app, definition)?.current;
      if (instance?.hasValue) return instance.value;
      if (instance) controlOf(app).services.get(name)!.wasMissed = true;
      throw unavailable(name, instance && `its state is ${instance.state}`);
    },

    ready: (app: AnyApp) => whenReady(app, self, definition),

    override(start: unknown): Service {
      checkFunction(start, "override", name);
      return serviceFor({ ...checkDefinition({ name, start, refreshable, optional }), original });
    },

    refresh: (app: AnyApp) => request("refresh", app),
    restart: (app: AnyApp) => request("restart", app),

    [DEFINITION]: definition,
    [PLAN_SERVICES]: planServices,
  });
  return self;
}
