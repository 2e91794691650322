import {
  createContext,
  createElement,
  useContext,
  useEffect,
  useLayoutEffect,
  useMemo,
  useState,
  type Context,
  type ReactElement,
} from "react";
import { AppcoreError } from "../../machines/AppcoreError.js";
import { storesOf, type Stores } from "../hooks/storesOf.js";
import { OwnApp } from "./OwnApp.js";
import type { GivenAppProps, OwnAppProps } from "./ProviderProps.js";
import { useIsOnServer } from "./useStore.js";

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
  const mount = () => (own.isSpent ? setOwn(makeApp()) : own.mount(setup));
  return createElement(
    StoresContext.Provider,
    { value: own.stores },
    // React 18 warns of a layout effect on a server.
    !isOnServer && createElement(FirstEffects, { mount, own, config }),
    children,
  );
}

interface FirstEffectsProps extends Pick<OwnAppProps, "config"> {
  own: OwnApp;
  mount: () => void | (() => void);
}

/** Runs effects before those of the provider's children. The provider's own would come after. */
function FirstEffects({ own, mount, config }: FirstEffectsProps): null {
  // A layout effect, so that the old config is never painted beside the new props.
  useLayoutEffect(() => own.replaceConfig(config), [own, config]);
  useEffect(mount, [own]);
  return null;
}
