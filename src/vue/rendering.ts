import { getCurrentInstance, inject, onBeforeUnmount, onMounted, ssrContextKey } from "vue";

/** Whether a server has begun to render the current Vue app. Needs an injection context. */
export function isServerRendering(): boolean {
  return inject(ssrContextKey, null) !== null;
}

/** Whether the current component is being hydrated. If it is, `onEnd` is called when that is over. */
export function followHydration(onEnd: () => void): boolean {
  const component = getCurrentInstance();
  // Only a component that is being hydrated has its element before it is mounted.
  if (!component?.vnode.el || component.isMounted) return false;
  onMounted(onEnd, component);
  // Under <Suspense>, a component may go away without ever having been mounted.
  onBeforeUnmount(() => component.isMounted || onEnd(), component);
  return true;
}
