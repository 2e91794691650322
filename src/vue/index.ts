import { computed, toValue, type MaybeRefOrGetter, type Ref } from "vue";
import type { Key } from "../../machines/config/keys.js";
import type { StateName } from "../../machines/lifecycleTypes.js";
import type { Appcore } from "../app/api/AppTypes.js";
import type { ServiceSnapshot } from "../hooks/storesOf.js";
import type { RegisteredConfig } from "../app/api/Register.js";
import type { HeldLock } from "../app/lifecycle/Locks.js";
import type { ConfigKey, ConfigValue, Whole } from "../config/ConfigTypes.js";
import type { Health } from "../services/health/health.js";
import type { Service } from "../services/define/ServiceTypes.js";
import { injectProvider } from "./provideApp.js";
import { useReadyValue } from "./useReadyValue.js";
import { useStore } from "./useStore.js";

export { appcorePlugin, provideApp } from "./provideApp.js";

export type { Register } from "../app/api/Register.js";

/** The provided app itself, which is not reactive. */
export function useApp<Config = RegisteredConfig>(): Appcore<Config> {
  return injectProvider("useApp").stores.app() as Appcore<Config>;
}

/** The app's state. It is `startup` on a server and during hydration. */
export function useAppState(): Readonly<Ref<StateName>> {
  return useStore("useAppState", (stores) => stores.state);
}

/** `app.get(key)`, as a ref that triggers only when that value changes. */
export function useConfig<Config = RegisteredConfig>(): Readonly<
  Ref<Readonly<Whole<NoInfer<Config>>>>
>;
export function useConfig<
  Config = RegisteredConfig,
  const At extends ConfigKey<Config> = ConfigKey<Config>,
>(key: MaybeRefOrGetter<At>): Readonly<Ref<NoInfer<ConfigValue<Config, At>>>>;
export function useConfig(key?: MaybeRefOrGetter<Key>): Readonly<Ref<unknown>> {
  return useStore("useConfig", (stores) => stores.config(toValue(key)));
}

/** `app.errors`. It is empty on a server and during hydration, and is no error listener. */
export function useErrors(): Readonly<Ref<readonly unknown[]>> {
  return useStore("useErrors", (stores) => stores.errors);
}

/** `app.waiting`. It is empty on a server and during hydration. */
export function useWaiting(): Readonly<Ref<readonly HeldLock[]>> {
  return useStore("useWaiting", (stores) => stores.waiting);
}

/** `health(app)`, as a ref. It is `starting` on a server and during hydration. */
export function useHealth(): Readonly<Ref<Health>> {
  return useStore("useHealth", (stores) => stores.health);
}

/** Keeps the members of a union apart, so that `state` narrows `value` once the refs are unwrapped. */
type RefsOf<Snapshot> = { readonly [Part in keyof Snapshot]: Readonly<Ref<Snapshot[Part]>> };
type ServiceRefs<Value> = RefsOf<ServiceSnapshot<Value>>;

/** A service's state, value and error, as refs. It is `waiting` on a server and during hydration. */
export function useService<Value>(service: MaybeRefOrGetter<Service<Value>>): ServiceRefs<Value> {
  const snapshot = useStore("useService", (stores) => stores.service<Value>(toValue(service)));
  return {
    state: computed(() => snapshot.value.state),
    value: computed(() => snapshot.value.value),
    error: computed(() => snapshot.value.error),
  } as ServiceRefs<Value>;
}

/** Resolves to the app once it is running, and rejects if its start fails. Await it in `setup`. */
export function useRunning<Config = RegisteredConfig>(): Promise<Appcore<Config>> {
  return injectProvider("useRunning").stores.app().reached("running") as Promise<Appcore<Config>>;
}

/**
 * `service.ready(app)` for a component. Await it in `setup`, for a ref that follows the service's
 * value. The ref keeps the last value during a restart, and a later failure goes to `onErrorCaptured`.
 */
export function useReadyService<Value>(
  service: MaybeRefOrGetter<Service<Value>>,
): Promise<Readonly<Ref<Value>>> {
  return useReadyValue(injectProvider("useReadyService").stores, () => toValue(service));
}
