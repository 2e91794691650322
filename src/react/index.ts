import { useSyncExternalStore } from "react";
import type { Key } from "../../machines/config/keys.js";
import type { StateName } from "../../machines/lifecycleTypes.js";
import type { Appcore } from "../app/api/AppTypes.js";
import type { HeldLock } from "../app/lifecycle/Locks.js";
import type { Store } from "../app/api/storesOf.js";
import type { AnyConfig, ConfigKey, ConfigValue, Whole } from "../config/ConfigTypes.js";
import { useStores } from "./AppcoreProvider.js";

export { AppcoreProvider } from "./AppcoreProvider.js";

/** Augment this with `config: YourConfig` to type the keys and values of every hook. */
export interface Register {}

type Registered = Register extends { config: infer Config } ? Config : AnyConfig;

/** The provider's app. It causes no render when the app changes state. */
export function useApp<Config = Registered>(): Appcore<Config> {
  return useStores("useApp").app as Appcore<Config>;
}

/** The app's state. It is `startup` on a server and during hydration. */
export function useAppState(): StateName {
  return useStore(useStores("useAppState").state);
}

/** `app.get(key)`. The component renders again only when that value changes. */
export function useConfig<Config = Registered>(): Readonly<Whole<NoInfer<Config>>>;
export function useConfig<
  Config = Registered,
  const At extends ConfigKey<Config> = ConfigKey<Config>,
>(key: At): NoInfer<ConfigValue<Config, At>>;
export function useConfig(key?: Key): unknown {
  return useStore(useStores("useConfig").config(() => key));
}

/** `app.errors`. It is empty on a server and during hydration, and is no error listener. */
export function useErrors(): readonly unknown[] {
  return useStore(useStores("useErrors").errors);
}

/** `app.waiting`. It is empty on a server and during hydration. */
export function useWaiting(): readonly HeldLock[] {
  return useStore(useStores("useWaiting").waiting);
}

function useStore<Value>({ subscribe, read, readForServer }: Store<Value>): Value {
  return useSyncExternalStore(subscribe, read, readForServer);
}
