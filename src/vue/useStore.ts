import { computed, getCurrentInstance, getCurrentScope, onScopeDispose } from "vue";
import { shallowRef, watchSyncEffect, type Ref } from "vue";
import type { Store, Stores } from "../hooks/storesOf.js";
import { injectProvider } from "./provideApp.js";
import { followHydration, isServerRendering } from "./rendering.js";

/**
 * A read-only ref that follows the store which `select` picks. `select` may read refs. The result
 * is always a `computed`, because Pinia takes any other ref for state, and would write to it.
 */
export function useStore<Value>(
  hook: string,
  select: (stores: Stores) => Store<Value>,
): Readonly<Ref<Value>> {
  const provider = injectProvider(hook);
  const selectStore = (): Store<Value> => select(provider.stores);
  // A bad argument is refused here, and not at the first read.
  const first = selectStore();
  // A server never unmounts, so it must not subscribe.
  if (isServerRendering()) return computed(() => selectStore().readForServer());
  if (getCurrentInstance() && getCurrentScope()) return followInScope(first, selectStore);
  return computed(() => provider.track(selectStore()));
}

/** Subscribes for as long as the current component, or the Pinia store that it is making, lives. */
function followInScope<Value>(
  first: Store<Value>,
  selectStore: () => Store<Value>,
): Readonly<Ref<Value>> {
  let store = first;
  let isHydrating = followHydration(() => {
    isHydrating = false;
    refresh();
  });
  // Not `shallowRef(value)`, which would hand back a value that is itself a ref.
  const current = shallowRef<Value>();
  // This runs inside whatever effect wrote to the app. Any ref that it read would become a
  // dependency of that effect, so it only writes one.
  function refresh(): void {
    current.value = isHydrating ? store.readForServer() : store.read();
  }
  watchSyncEffect(() => {
    store = selectStore();
    refresh();
  });
  onScopeDispose(store.subscribe(refresh));
  return computed(() => current.value as Value);
}
