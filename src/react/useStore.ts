import { startTransition, useEffect, useState, useSyncExternalStore } from "react";
import type { Store } from "../hooks/storesOf.js";

/**
 * Follows a store. A component that was hydrated leaves the server's value in a transition, because
 * an urgent render would replace the HTML of a Suspense part below it that is still loading.
 */
export function useStore<Value>({ subscribe, read, readForServer }: Store<Value>): Value {
  const [firstRender] = useState({ wasHydration: false });
  const [hasLeftServerValue, setHasLeftServerValue] = useState(false);
  const showsServerValue = (): boolean => firstRender.wasHydration && !hasLeftServerValue;

  useEffect(() => {
    if (!showsServerValue()) return undefined;
    const leave = (): void => setHasLeftServerValue(true);
    function leaveIfChanged(): void {
      if (Object.is(read(), readForServer())) return;
      if (isHandlingInput()) leave();
      else startTransition(leave);
    }
    leaveIfChanged();
    return subscribe(leaveIfChanged);
  });

  return useSyncExternalStore(
    subscribe,
    () => (showsServerValue() ? readForServer() : read()),
    () => {
      firstRender.wasHydration = true;
      return readForServer();
    },
  );
}

/** What the user types or clicks cannot wait. React picks its own priorities by the same `event`. */
function isHandlingInput(): boolean {
  return globalThis.event?.target instanceof Element;
}

const neverChanges = () => (): void => {};

/** React asks for the third argument on a server and in hydration, which needs a document. */
export function useIsOnServer(): boolean {
  return useSyncExternalStore(
    neverChanges,
    () => false,
    () => !("document" in globalThis),
  );
}
