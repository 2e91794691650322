import { appcorePlugin, useAppState, useConfig } from "appcore/vue";
import { createPinia, defineStore } from "pinia";
import { computed, h } from "vue";
import { createMemoryHistory, createRouter, RouterView } from "vue-router";

export const useShop = defineStore("shop", () => {
  const [state, title] = [useAppState(), useConfig("title")];
  return { state, title, summary: computed(() => `${state.value} ${title.value}`) };
});

/** A Vue app with a router and Pinia, whose page calls no hook of appcore's itself. */
export async function createShop(createApp, app, { usedIn, serverConfig, state = {} } = {}) {
  const Page = {
    setup() {
      const shop = useShop();
      return () => h("p", shop.summary);
    },
  };
  const routes = [{ path: "/:page?", component: Page }];
  const router = createRouter({ history: createMemoryHistory(), routes });
  const seenByGuard = [];
  if (usedIn === "guard") router.beforeEach(() => void seenByGuard.push(useShop().summary));
  const pinia = createPinia();
  pinia.state.value = state;
  const vueApp = createApp({ render: () => h(RouterView) });
  vueApp.use(appcorePlugin(app, { serverConfig })).use(pinia).use(router);
  await router.push("/");
  return { vueApp, router, pinia, seenByGuard };
}
