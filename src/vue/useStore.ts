import {
  getCurrentInstance,
  inject,
  onMounted,
  onScopeDispose,
  shallowRef,
  ssrContextKey,
  toRef,
  watchSyncEffect,
  type Ref,
} from "vue";
import type { Store } from "../app/api/storesOf.js";

/** A read-only ref that follows a store for as long as the current component lives. */
export function useStore<Value>(store: Store<Value>): Readonly<Ref<Value>> {
  // A server never unmounts, so it must not subscribe.
  if (inject(ssrContextKey, null)) return toRef(store.readForServer);

  // Only a component that is being hydrated has its element before it is mounted.
  const hydrating = shallowRef(Boolean(getCurrentInstance()?.vnode.el));
  onMounted(() => (hydrating.value = false));

  const read = (): Value => (hydrating.value ? store.readForServer() : store.read());
  const current = shallowRef(read());
  const refresh = (): void => void (current.value = read());
  watchSyncEffect(refresh);
  onScopeDispose(store.subscribe(refresh));
  return toRef(() => current.value);
}
