import { computed, onScopeDispose, shallowRef, watch, type Ref } from "vue";
import { viewOf } from "../app/api/AppView.js";
import { leftToBrowser, readyValue } from "../hooks/readyService.js";
import type { Stores } from "../hooks/storesOf.js";
import type { Service } from "../services/define/ServiceTypes.js";
import { isServerRendering } from "./rendering.js";

const ADVICE = "Render the component only in the browser, as with Nuxt's <ClientOnly>.";

/** Resolves, once the chosen service is up, to a ref that follows its value. */
export function useReadyValue<Value>(
  stores: Stores,
  choose: () => Service<Value>,
): Promise<Readonly<Ref<Value>>> {
  const app = stores.app();
  const { subscribe } = stores.service(choose());
  const valueOf = async (service: Service<Value>): Promise<Value> => {
    const ready = readyValue(app, service);
    return ready ? ready.value : service.ready(app);
  };

  if (isServerRendering()) {
    const browserOnly = leftToBrowser(app, choose(), ADVICE);
    if (browserOnly) return Promise.reject(browserOnly);
    return valueOf(choose()).then((value) => computed(() => value));
  }

  // Hydration follows the live service, since a server that rendered this component had a value too.
  const notice = shallowRef({});
  onScopeDispose(subscribe(() => (notice.value = {})));
  const readSnapshot = () => notice.value && stores.service(choose()).read();
  const current = shallowRef<Value>();
  let hasValue = false;

  return new Promise((resolve, reject) => {
    // Vue hands the rejection of a watcher to `onErrorCaptured`.
    watch(
      [choose, readSnapshot],
      async ([service], _, onCleanup) => {
        let isLatest = true;
        onCleanup(() => (isLatest = false));
        try {
          const value = await valueOf(service);
          if (!isLatest) return;
          current.value = value;
          hasValue = true;
          resolve(computed(() => current.value as Value));
        } catch (error) {
          if (!isLatest) return;
          if (!hasValue) reject(error);
          // The stop of the app leaves the page as it is.
          else if (!viewOf(app).hasGivenUp) throw error;
        }
      },
      { immediate: true },
    );
  });
}
