import { getCurrentInstance, inject, provide, type InjectionKey } from "vue";
import { AppcoreError } from "../../machines/AppcoreError.js";
import type { AnyApp } from "../app/api/AppTypes.js";
import { storesOf, type Stores } from "../app/api/storesOf.js";

/** A registered symbol, so that the ESM and CommonJS copies serve each other's hooks. */
const STORES: InjectionKey<Stores> = Symbol.for("appcore.vue");

/** Vue's `inject` does not see what the same component provided. */
const providers = new WeakMap<object, Stores>();

/**
 * Gives an app to the hooks of this component and those below it. Call it in `setup()`.
 * `serverConfig` is what the server rendered, if the app's own config may differ by hydration.
 */
export function provideApp(app: AnyApp, { serverConfig }: { serverConfig?: object } = {}): void {
  const stores = storesOf(app, serverConfig);
  const component = getCurrentInstance();
  if (!component) {
    throw new AppcoreError("APPCORE_NO_PROVIDER", "Call provideApp(app) in a component's setup().");
  }
  providers.set(component, stores);
  provide(STORES, stores);
}

/** The stores of the nearest provider. `hook` names the caller, for the error. */
export function injectStores(hook: string): Stores {
  const component = getCurrentInstance();
  const stores = component && (providers.get(component) ?? inject(STORES, null));
  if (stores) return stores;
  throw new AppcoreError(
    "APPCORE_NO_PROVIDER",
    `${hook}() found no app. Call it in setup(), after provideApp(app) there or in an ancestor.`,
  );
}
