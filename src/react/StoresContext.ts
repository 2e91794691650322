import { createContext, useContext, type Context } from "react";
import { AppcoreError } from "../../machines/AppcoreError.js";
import type { Stores } from "../app/api/storesOf.js";

// The ESM and CommonJS copies share one context for each copy of React.
const CONTEXTS = Symbol.for("appcore.react");
const shared = globalThis as { [CONTEXTS]?: WeakMap<object, Context<Stores | undefined>> };
const contexts = (shared[CONTEXTS] ??= new WeakMap());

export const StoresContext: Context<Stores | undefined> =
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
