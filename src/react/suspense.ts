// The two hooks that suspend. They throw their promises, since React 18 has no `use`.
import * as React from "react";
import { AppcoreError } from "../../machines/AppcoreError.js";
import type { Appcore } from "../app/api/AppTypes.js";
import { viewOf } from "../app/api/AppView.js";
import { leftToBrowser, readyValue, watchForNewChance } from "../hooks/readyService.js";
import type { Stores } from "../hooks/storesOf.js";
import type { Service } from "../services/define/ServiceTypes.js";
import { useIsOnServer } from "./useStore.js";

const ADVICE = "Put the component inside <Suspense>, whose fallback the server then sends.";

/** The apps that `useRunning` has seen running. Their stop leaves the page as it is. */
const started = new WeakSet<Appcore>();
/** The errors of failed starts, and of stops that came first. */
const startErrors = new WeakMap<Appcore, unknown>();

export function useRunningApp(stores: Stores): Appcore {
  const app = stores.app();
  const isOnServer = useIsOnServer();
  if (app.state === "running") started.add(app);
  if (started.has(app)) return app;
  if (startErrors.has(app)) throw startErrors.get(app);
  // An app that the provider makes has been told to stop on a server.
  if (isOnServer && app.state.startsWith("stop")) {
    const message = `Only the browser starts this app, so a server cannot render useRunning(). ${ADVICE}`;
    renderInBrowser(new AppcoreError("APPCORE_STOPPED", message));
  }
  stores.onSuspend?.();
  throw app.reached("running").catch((error: unknown) => startErrors.set(app, error));
}

/** One call of `service.ready`. A component that suspends has no state, so it is kept out here. */
interface Wait {
  settled: Promise<unknown>;
  refusal?: { error: unknown; isOutdated: () => boolean };
}

const waitsOfApps = new WeakMap<Appcore, WeakMap<Service, Wait>>();

export function useReadyValue<Value>(stores: Stores, service: Service<Value>): Value {
  const { subscribe, read } = stores.service(service);
  const app = stores.app();
  const isOnServer = useIsOnServer();
  // Hydration waits for the live value, since a server that rendered this component had one too.
  React.useSyncExternalStore(subscribe, read, read);
  const shown = React.useRef<{ service: Service; app: Appcore; value: Value }>(undefined);
  const last = shown.current?.service === service && shown.current.app === app && shown.current;
  // The stop of the app leaves the page as it is.
  const ready = readyValue(app, service) ?? (viewOf(app).hasGivenUp && last);
  React.useEffect(() => {
    if (ready) shown.current = { service, app, value: ready.value };
  });
  if (ready) return ready.value;

  const browserOnly = isOnServer && leftToBrowser(app, service, ADVICE);
  if (browserOnly) renderInBrowser(browserOnly);
  stores.onSuspend?.();
  const { settled, refusal } = waitFor(app, service);
  throw refusal ? refusal.error : settled;
}

function waitFor(app: Appcore, service: Service): Wait {
  const waits = waitsOfApps.get(app) ?? new WeakMap<Service, Wait>();
  waitsOfApps.set(app, waits);
  const earlier = waits.get(service);
  if (earlier && !earlier.refusal?.isOutdated()) return earlier;
  const wait: Wait = {
    // Adding the service tells other components, which must not happen during this one's render.
    settled: Promise.resolve()
      .then(() => service.ready(app))
      .then(
        () => waits.delete(service),
        (error: unknown) => (wait.refusal = { error, isOutdated: watchForNewChance(app, service) }),
      ),
  };
  waits.set(service, wait);
  return wait;
}

/** `browser` of react-dom 19.3 or later, once a server has looked for it. */
let reactDom: { browser?: (reason: () => unknown) => unknown } | undefined;

/**
 * Has a server send the nearest fallback, and the browser render the component. Any error does that,
 * but is also reported, while `browser()` is not. It is imported late, as React has other renderers.
 */
function renderInBrowser(reason: AppcoreError): never {
  if (!reactDom) throw importReactDom();
  // Bundlers warn of `React.use` where React 18 lacks it.
  const use = Reflect.get(React, "use") as (usable: unknown) => void;
  if (reactDom.browser) use(reactDom.browser(() => reason));
  throw reason;
}

async function importReactDom(): Promise<void> {
  try {
    reactDom = (await import("react-dom")).default;
  } catch {
    reactDom = {};
  }
}
