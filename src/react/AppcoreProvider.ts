import { createContext, createElement, useContext, useMemo } from "react";
import type { Context, ReactElement, ReactNode } from "react";
import { AppcoreError } from "../../machines/AppcoreError.js";
import type { AnyApp } from "../app/api/AppTypes.js";
import { storesOf, type Stores } from "../app/api/storesOf.js";

interface ProviderProps {
  app: AnyApp;
  /** The config that the server rendered, if the app's own may differ by the time of hydration. */
  serverConfig?: object | undefined;
  children?: ReactNode;
}

// The ESM and CommonJS copies share one context for each copy of React.
const CONTEXTS = Symbol.for("appcore.react");
const shared = globalThis as { [CONTEXTS]?: WeakMap<object, Context<Stores | undefined>> };
const contexts = (shared[CONTEXTS] ??= new WeakMap());
const StoresContext = contexts.get(createContext) ?? createContext<Stores | undefined>(undefined);
contexts.set(createContext, StoresContext);

/** Gives an app to the hooks below it. It neither starts nor stops the app. */
export function AppcoreProvider({ app, serverConfig, children }: ProviderProps): ReactElement {
  // Only the first `serverConfig` counts, since a page is hydrated once.
  const value = useMemo(() => storesOf(app, serverConfig), [app]);
  return createElement(StoresContext.Provider, { value }, children);
}

/** The stores of the nearest provider. `hook` names the caller, for the error. */
export function useStores(hook: string): Stores {
  const stores = useContext(StoresContext);
  if (stores) return stores;
  throw new AppcoreError(
    "APPCORE_NO_PROVIDER",
    `${hook}() found no app. Wrap this component in <AppcoreProvider app={app}>.`,
  );
}
