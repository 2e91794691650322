"use client";

import { createElement, type ReactElement } from "react";
import type { Key } from "../../machines/config/keys.js";
import type { StateName } from "../../machines/lifecycleTypes.js";
import type { Appcore } from "../app/api/AppTypes.js";
import type { RegisteredConfig } from "../app/api/Register.js";
import type { HeldLock } from "../app/lifecycle/Locks.js";
import type { ServiceSnapshot } from "../hooks/storesOf.js";
import type { ConfigKey, ConfigValue, Whole } from "../config/ConfigTypes.js";
import type { Health } from "../services/health/health.js";
import type { Service } from "../services/define/ServiceTypes.js";
import { checkProps, type OwnAppProps, type ProviderProps } from "./ProviderProps.js";
import { GivenAppProvider, OwnAppProvider, useStores } from "./providers.js";
import { useReadyValue, useRunningApp } from "./suspense.js";
import { useStore } from "./useStore.js";

export type { Register } from "../app/api/Register.js";

/**
 * Gives an app to the hooks below it. With `app`, it neither starts nor stops that app. With
 * `config` and `setup`, it makes its own, sets it up in the browser, and stops it when it unmounts.
 */
export function AppcoreProvider(props: ProviderProps<RegisteredConfig>): ReactElement {
  checkProps(props);
  return props.app === undefined
    ? createElement(OwnAppProvider, props as OwnAppProps)
    : createElement(GivenAppProvider, props);
}

/** The provider's app. It causes no render when the app changes state. */
export function useApp<Config = RegisteredConfig>(): Appcore<Config> {
  return useStores("useApp").app() as Appcore<Config>;
}

/** The app's state. It is `startup` on a server and during hydration. */
export function useAppState(): StateName {
  return useStore(useStores("useAppState").state);
}

/** `app.get(key)`. The component renders again only when that value changes. */
export function useConfig<Config = RegisteredConfig>(): Readonly<Whole<NoInfer<Config>>>;
export function useConfig<
  Config = RegisteredConfig,
  const At extends ConfigKey<Config> = ConfigKey<Config>,
>(key: At): NoInfer<ConfigValue<Config, At>>;
export function useConfig(key?: Key): unknown {
  return useStore(useStores("useConfig").config(key));
}

/** `app.errors`. It is empty on a server and during hydration, and is no error listener. */
export function useErrors(): readonly unknown[] {
  return useStore(useStores("useErrors").errors);
}

/** `app.waiting`. It is empty on a server and during hydration. */
export function useWaiting(): readonly HeldLock[] {
  return useStore(useStores("useWaiting").waiting);
}

/** `health(app)`, the same object until it changes. It is `starting` on a server and during hydration. */
export function useHealth(): Health {
  return useStore(useStores("useHealth").health);
}

/** A service's state, value and error. It is `waiting` on a server and during hydration. */
export function useService<Value>(service: Service<Value>): ServiceSnapshot<Value> {
  return useStore(useStores("useService").service<Value>(service));
}

/** Suspends until the app is running, and returns it. A failed start goes to the error boundary. */
export function useRunning<Config = RegisteredConfig>(): Appcore<Config> {
  return useRunningApp(useStores("useRunning")) as Appcore<Config>;
}

/**
 * `service.ready(app)` for a component: suspends until the service is up, and then follows its value.
 * A failure goes to the error boundary, whose Retry calls `service.restart(app)`.
 */
export function useReadyService<Value>(service: Service<Value>): Value {
  return useReadyValue(useStores("useReadyService"), service);
}
