import Appcore, { defineService } from "appcore";
import { appcorePlugin, provideApp, useApp, useAppState, useConfig, useService } from "appcore/vue";
import { createPinia } from "pinia";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { createApp, createSSRApp, h, nextTick, reactive, ref, watch, watchEffect } from "vue";
import { renderToString } from "vue/server-renderer";
import { startScript } from "../support/processes.js";
import { createShop, useShop } from "./createShop.js";
import { mountInMemory } from "./mountInMemory.js";

const subscriptions = (app) => app[Symbol.for("appcore.core")].journal.listeners.size;

describe.each([
  ["in a component", (app, use) => mountInMemory(appcorePlugin(app), use).result],
  ["in a Vue plugin", (app, use) => createApp({}).use(appcorePlugin(app)).runWithContext(use)],
])("%s", (_, call) => {
  test.each([
    ["a ref", (tab) => tab],
    ["a getter", (tab) => () => [tab.value]],
    [
      "a reactive array",
      (tab) => reactive(Object.defineProperty([""], 0, { get: () => tab.value })),
    ],
  ])(
    "an effect that writes config does not come to depend on a key that is %s",
    async (_, keyOf) => {
      const app = Appcore({ a: 1, b: 2 });
      const tab = ref("a");
      const shown = call(app, () => useConfig(keyOf(tab)));
      watchEffect(() => shown.value);
      watchEffect(() => app.set("theme", "light"));
      app.set("theme", "dark");
      tab.value = "b";
      await nextTick();
      expect([shown.value, app.get("theme")]).toEqual([2, "dark"]);
    },
  );

  test("an effect that adds a service does not come to depend on which one is shown", async () => {
    const app = Appcore();
    const [db, mail] = ["db", "mail"].map((name) => defineService({ name, start: () => name }));
    const chosen = ref(db);
    const { value } = call(app, () => useService(chosen));
    let runs = 0;
    watchEffect(() => value.value);
    watchEffect(() => (runs++, app.use(db, mail)));
    await app.reached("running");
    expect(value.value).toBe("db");
    chosen.value = mail;
    await nextTick();
    expect([value.value, runs]).toEqual(["mail", 1]);
  });

  test("a synchronous watcher may correct the value that it watches", () => {
    const app = Appcore({ volume: 1 });
    const volume = call(app, () => useConfig("volume"));
    watch(volume, (value) => app.set("volume", Math.min(value, 10)), { flush: "sync" });
    app.set("volume", 11);
    expect([volume.value, app.get("volume")]).toEqual([10, 10]);
  });

  test("useService follows a refresh, and each ref triggers only for its own part", async () => {
    const app = Appcore();
    let count = 0;
    const db = defineService({ name: "db", refreshable: true, start: () => ++count });
    const { state, value, error } = call(app, () => useService(db));
    const seen = { states: [], values: [] };
    watchEffect(() => seen.states.push(state.value), { flush: "sync" });
    watchEffect(() => seen.values.push(value.value), { flush: "sync" });
    await app.use(db).reached("running");
    await db.refresh(app);
    await app.stop();
    expect(seen.states).toEqual(["waiting", "starting", "up", "stopping", "stopped"]);
    expect(seen.values).toEqual([undefined, 1, 2, undefined]);
    expect(error.value).toBeUndefined();
  });

  test.each([
    ["an object", {}],
    ["a ref", ref(1)],
  ])("useService gives an override's value as it is, when that is %s", async (_, fake) => {
    const db = defineService({ name: "db", start: () => "real" });
    const app = await Appcore()
      .use(db.override(() => fake))
      .reached("running");
    expect(call(app, () => useService(db)).value.value).toBe(fake);
  });

  test("useService gives the error of a failed start", async () => {
    const refusal = new Error("refused");
    const db = defineService({ name: "db", start: () => Promise.reject(refusal) });
    const app = Appcore().on("error", () => {});
    const { state, error } = call(app, () => useService(db));
    await app.use(db).reached("fail");
    expect([state.value, error.value]).toEqual(["failed", refusal]);
  });

  test("a bad argument is refused at the call", () => {
    call(Appcore(), () => {
      expect(() => useConfig("a..b")).toThrow("Invalid key");
      expect(() => useService("db")).toThrow("Expected a service");
    });
    expect.assertions(2);
  });
});

test("a guard sees live values, and a hundred navigations share one subscription", async () => {
  const app = Appcore({ title: "Shop" });
  const { router } = await createShop(createApp, app);
  const titles = [];
  router.beforeEach(() => void titles.push(useConfig("title").value));
  for (let page = 0; page < 100; page++) {
    app.set("title", page);
    await router.push(`/${page}`);
  }
  expect(titles).toEqual([...Array(100).keys()]);
  expect(subscriptions(app)).toBe(1);
});

test("a Pinia store outlives the component that made it, and unsubscribes when it is disposed", () => {
  const app = Appcore({ title: "Shop" });
  const plugin = (vueApp) => vueApp.use(appcorePlugin(app)).use(createPinia());
  const { vueApp, result: shop } = mountInMemory(plugin, () => useShop());
  vueApp.unmount();
  app.set("title", "Sale");
  expect([shop.title, shop.$state]).toEqual(["Sale", {}]);
  shop.$dispose();
  expect(subscriptions(app)).toBe(0);
});

test("an unmount ends the plugin's subscriptions, and leaves the app running", async () => {
  const app = await Appcore().reached("running");
  const { vueApp } = mountInMemory(appcorePlugin(app), useAppState);
  expect(vueApp.runWithContext(useAppState).value).toBe("running");
  vueApp.unmount();
  expect([subscriptions(app), app.state]).toEqual([0, "running"]);
});

test("provideApp in a component wins over the plugin", () => {
  const inner = Appcore();
  const { result } = mountInMemory(appcorePlugin(Appcore()), () => (provideApp(inner), useApp()));
  expect(result).toBe(inner);
});

test("appcorePlugin refuses what is not an app", () => {
  expect(() => appcorePlugin({})).toThrow("Expected an app");
});

test("on a server, a guard sees the live state, the page gets startup, and no subscription stays", async () => {
  const app = await Appcore({ title: "Shop" }).reached("running");
  const { vueApp, seenByGuard } = await createShop(createSSRApp, app, { usedIn: "guard" });
  expect(await renderToString(vueApp)).toBe("<p>startup Shop</p>");
  expect([seenByGuard, subscriptions(app)]).toEqual([["running Shop"], 0]);
});

test("without the Options API, a hook in the root component tells the plugin that a server renders", async () => {
  vi.stubGlobal("__VUE_OPTIONS_API__", false);
  onTestFinished(() => vi.unstubAllGlobals());
  const app = await Appcore().reached("running");
  const vueApp = createSSRApp({ setup: () => (useApp(), () => h("p", state.value)) });
  const mixin = vi.spyOn(vueApp, "mixin");
  const state = vueApp.use(appcorePlugin(app)).runWithContext(useAppState);
  expect([state.value, await renderToString(vueApp)]).toEqual(["running", "<p>startup</p>"]);
  expect(mixin).not.toHaveBeenCalled();
});

test("one plugin serves many requests, each with the config of its moment and a waiting service", async () => {
  const db = defineService({ name: "db", start: () => "pool" });
  const app = await Appcore({ title: "Shop" }).use(db).reached("running");
  const plugin = appcorePlugin(app);
  const Page = {
    setup: () => ({ title: useConfig("title"), ...useService(db) }),
    template: "{{ title }} {{ state }}",
  };
  const render = () => renderToString(createSSRApp(Page).use(plugin));
  expect(await render()).toBe("Shop waiting");
  app.set("title", "Sale");
  expect(await render()).toBe("Sale waiting");
});

test("a request that is never rendered leaves no subscription once it is collected", async () => {
  const source = `
    import { setImmediate } from "node:timers/promises";
    import Appcore from "appcore";
    import { appcorePlugin, useConfig } from "appcore/vue";
    import { createSSRApp, watch } from "vue";
    const app = Appcore();
    const { listeners } = app[Symbol.for("appcore.core")].journal;
    const request = () => void createSSRApp({}).use(appcorePlugin(app)).runWithContext(() => watch(useConfig("a"), () => {}));
    for (let count = 0; count < 50; count++) request();
    const before = listeners.size;
    for (let tries = 0; listeners.size && tries < 100; tries++) await setImmediate(gc());
    console.log(before, listeners.size);
  `;
  const options = { packages: ["vue"], env: { NODE_OPTIONS: "--expose-gc" } };
  expect(await startScript(source, options).exited).toMatchObject({ stdout: "50 0\n", stderr: "" });
});
