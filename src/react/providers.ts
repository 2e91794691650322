import { createContext, createElement, useContext, useEffect, useMemo, useState } from "react";
import { useSyncExternalStore, type Context, type ReactElement } from "react";
import { AppcoreError } from "../../machines/AppcoreError.js";
import { storesOf, type Stores } from "../hooks/storesOf.js";
import { OwnApp } from "./OwnApp.js";
import type { GivenAppProps, OwnAppProps } from "./ProviderProps.js";

// The ESM and CommonJS copies share one context for each copy of React.
const CONTEXTS = Symbol.for("appcore.react");
const shared = globalThis as { [CONTEXTS]?: WeakMap<object, Context<Stores | undefined>> };
const contexts = (shared[CONTEXTS] ??= new WeakMap());

const StoresContext: Context<Stores | undefined> =
  contexts.get(createContext) ?? createContext<Stores | undefined>(undefined);
contexts.set(createContext, StoresContext);

/** The stores of the nearest provider. `hook` names the caller, for the error. */
export function useStores(hook: string): Stores {
  const stores = useContext(StoresContext);
  if (stores) return stores;
  throw new AppcoreError(
    "APPCORE_NO_PROVIDER",
    `${hook}() found no app. Wrap this component in <AppcoreProvider app={app}>.`,
  );
}

/** Provides an app that someone else starts and stops. */
export function GivenAppProvider({ app, serverConfig, children }: GivenAppProps): ReactElement {
  // Only the first `serverConfig` counts, since a page is hydrated once.
  const value = useMemo(() => storesOf(app, serverConfig), [app]);
  return createElement(StoresContext.Provider, { value }, children);
}

/** Provides an app of its own, which runs for as long as the provider is mounted. */
export function OwnAppProvider({ config, setup, children }: OwnAppProps): ReactElement {
  const isOnServer = useIsOnServer();
  const makeApp = (): OwnApp => new OwnApp(config, isOnServer);
  const [own, setOwn] = useState(makeApp);
  // <Activity> unmounts effects but keeps state, and a stopped app cannot start again.
  const effect = () => (own.isSpent ? setOwn(makeApp()) : own.mount(setup));
  return createElement(
    StoresContext.Provider,
    { value: own.stores },
    createElement(FirstEffect, { effect, own }),
    children,
  );
}

/** Runs an effect before those of the provider's children. The provider's own would come after. */
function FirstEffect({ effect, own }: { effect: () => void | (() => void); own: OwnApp }): null {
  useEffect(effect, [own]);
  return null;
}

const neverChanges = () => (): void => {};

/** React asks for the third argument on a server and in hydration, which needs a document. */
function useIsOnServer(): boolean {
  return useSyncExternalStore(
    neverChanges,
    () => false,
    () => !("document" in globalThis),
  );
}
