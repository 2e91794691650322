import { getCurrentInstance, inject, onBeforeUnmount, onMounted, ssrContextKey } from "vue";

/** Whether a server has begun to render the current Vue app. Needs an injection context. */
export function isServerRendering(): boolean {
  return inject(ssrContextKey, null) !== null;
}

/** The root elements that each kind of component has had. A vnode that is used again still has one. */
const pastElements = new WeakMap<object, WeakSet<object>>();

/** Whether the current component is being hydrated. If it is, `onEnd` is called when that is over. */
export function followHydration(onEnd: () => void): boolean {
  const component = getCurrentInstance();
  if (!component || component.isMounted) return false;
  const past = pastElements.get(component.type) ?? new WeakSet();
  pastElements.set(component.type, past);
  const noteElement = (): unknown => component.vnode.el && past.add(component.vnode.el);
  onMounted(noteElement, component);
  // Its root element may have changed since.
  onBeforeUnmount(noteElement, component);
  // Only a component that is being hydrated has a new element before it is mounted.
  const element = component.vnode.el;
  if (!element || past.has(element)) return false;
  onMounted(onEnd, component);
  // Under <Suspense>, a component may go away without ever having been mounted.
  onBeforeUnmount(() => component.isMounted || onEnd(), component);
  return true;
}
