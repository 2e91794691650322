import Appcore from "appcore";
import { expect, test } from "vitest";
import { createSSRApp } from "vue";
import { renderToString } from "vue/server-renderer";
import { bundle, complaintsOf, docExample, expectText, servePages } from "../support/pages.js";
import { useBrowser } from "../support/browser.js";
import { createShop } from "../vue/createShop.js";
import { providing, Summary } from "../vue/Summary.js";

const openPage = useBrowser();

const PRELUDE = `
  import { useMachine, useSelector } from "@xstate/vue";
  import Appcore from "appcore";
  import { lifecycleMachine } from "appcore/machines";
  import { appcorePlugin, useApp, useAppState, useConfig, useHealth } from "appcore/vue";
  import { createApp, createSSRApp, defineAsyncComponent, h, isReadonly, nextTick, ref, watch } from "vue";
  import { createShop } from "./vue/createShop.js";
  import { providing, Summary } from "./vue/Summary.js";

  const app = (window.app = Appcore({ title: "Shop" }).on("error", () => {}));
  const { listeners } = app[Symbol.for("appcore.core")].journal;
  const show = (child) => (window.root = createApp(providing(app, child))).mount("main");
  Object.assign(window, { listeners, nextTick });
`;

async function open(source, body) {
  const page = await openPage();
  const complaints = complaintsOf(page);
  await page.goto(await servePages({ "/": { body, script: await bundle(source) } }));
  return { page, complaints };
}

test("the hooks follow the app from the first render, and unsubscribe on unmount", async () => {
  const { page } = await open(`${PRELUDE}
    window.release = app.wait("db");
    show(Summary);
    window.first = document.querySelector("main").textContent;
  `);
  expect(await page.evaluate("first")).toBe("startup Shop [db] 0");
  await page.evaluate("release()");
  await expectText(page, "running Shop [] 0");
  await page.evaluate(`void app.set("title", "Sale").error(new Error("late"))`);
  await expectText(page, "running Sale [] 1");
  expect(await page.evaluate("listeners.size")).toBe(4);
  expect(await page.evaluate("root.unmount(), listeners.size")).toBe(0);
});

test("useConfig is read-only, follows a ref or getter, and renders only for its key", async () => {
  const { page } = await open(`${PRELUDE}
    app.set({ a: { port: 1 }, b: { port: 2 } });
    window.key = ref("a");
    window.renders = 0;
    show({
      setup() {
        const [table, port] = [useConfig(key), useConfig(() => [key.value, "port"])];
        window.facts = { readOnly: isReadonly(table), sameApp: useApp() === app };
        return () => (renders++, JSON.stringify([table.value, port.value]));
      },
    });
  `);
  expect(await page.evaluate("facts")).toEqual({ readOnly: true, sameApp: true });
  await page.evaluate(
    `app.set("b.port", 3).set("a", { port: 1 }).reached("running").then(() => {})`,
  );
  expect(await page.evaluate("nextTick().then(() => renders)")).toBe(1);
  await page.evaluate(`key.value = "b"`);
  await expectText(page, '[{"port":3},3]');
  await page.evaluate(`void app.set("b.port", 4)`);
  await expectText(page, '[{"port":4},4]');
  expect(await page.evaluate("renders")).toBe(3);
});

test("a synchronous watcher that throws does not disturb the app", async () => {
  const { page, complaints } = await open(`${PRELUDE}
    show({
      setup() {
        const state = useAppState();
        const refuse = (name) => { if (name === "ready") throw new Error("from the watcher"); };
        watch(state, refuse, { flush: "sync" });
        return () => state.value;
      },
    });
    app.ready(() => (window.hookRan = true));
  `);
  await expectText(page, "running");
  expect(await page.evaluate("[hookRan, app.errors.length]")).toEqual([true, 0]);
  await expect.poll(() => complaints).toContain("from the watcher");
  complaints.length = 0;
});

test.each([
  ["is stuck", `app.wait("db");`, "startup Shop [db] 0"],
  ["is running", `await app.reached("running");`, "running Shop [] 0"],
  ["has failed", `await app.error(new Error("no")).reached("fail");`, "fail Shop [] 1"],
  [
    "has changed its config",
    `options = { serverConfig: app.get() }; app.set("title", "Sale");`,
    "running Sale [] 0",
  ],
])("hydration matches when the browser's app %s", async (_, move, text) => {
  const app = await Appcore({ title: "Shop" }).reached("running");
  const html = await renderToString(createSSRApp(providing(app, Summary)));
  const source = `${PRELUDE}
    let options;
    ${move}
    createSSRApp(providing(app, Summary, options)).mount("main");
  `;
  await expectText((await open(source, `<main>${html}</main>`)).page, text);
});

test.each(["guard", "component"])(
  "a Pinia store that is first used in a %s hydrates from the server's state, and then goes live",
  async (usedIn) => {
    const app = await Appcore({ title: "Shop" }).reached("running");
    const { vueApp, pinia } = await createShop(createSSRApp, app, { usedIn });
    const html = await renderToString(vueApp);
    expect(html).toContain("startup Shop");
    const source = `${PRELUDE}
      const serverConfig = app.get();
      await app.set("title", "Sale").reached("running");
      const state = ${JSON.stringify(pinia.state.value)};
      const { vueApp } = await createShop(createSSRApp, app, { usedIn: "${usedIn}", serverConfig, state });
      (window.root = vueApp).mount("main");
    `;
    const { page } = await open(source, `<main>${html}</main>`);
    await expectText(page, "running Sale");
    await page.evaluate(`void app.set("title", "Closed")`);
    await expectText(page, "running Closed");
  },
);

test("without hydration, a Pinia store is live from the first render", async () => {
  const source = `${PRELUDE}
    await app.reached("running");
    (await createShop(createApp, app, { usedIn: "guard" })).vueApp.mount("main");
    window.first = document.querySelector("main").textContent;
  `;
  const { page } = await open(source, "<main>Loading</main>");
  await expect.poll(() => page.evaluate("window.first")).toBe("running Shop");
});

test("a component that hydrates late matches, and takes no other ref back to startup", async () => {
  const source = `${PRELUDE}
    await app.reached("running");
    const Late = defineAsyncComponent(() => new Promise((resolve) => (window.load = () => resolve(Summary))));
    const vueApp = createSSRApp(() => h("div", h(Late))).use(appcorePlugin(app));
    const state = vueApp.runWithContext(useAppState);
    vueApp.mount("main");
    window.states = [];
    watch(state, (name) => states.push(name), { flush: "sync", immediate: true });
  `;
  const { page } = await open(source, "<main><div><p>startup Shop [] 0</p></div></main>");
  await page.waitForFunction("window.load");
  await page.evaluate("load()");
  await expectText(page, "running Shop [] 0");
  expect(await page.evaluate("states")).toEqual(["running"]);
});

test("@xstate/vue selects from the actor and runs the machine", async () => {
  const { page } = await open(`${PRELUDE}
    window.release = app.wait();
    show({
      setup() {
        const state = useSelector(app.actor, (snapshot) => snapshot.value);
        const { snapshot, send } = useMachine(lifecycleMachine, { input: { config: { n: 1 } } });
        window.send = send;
        return () => [state.value, snapshot.value.value, snapshot.value.context.config.n].join(" ");
      },
    });
  `);
  await expectText(page, "startup running 1");
  await page.evaluate(`release(); send({ type: "config.set", key: "n", value: 2 })`);
  await expectText(page, "running running 2");
});

test("the Vue example in the docs runs", async () => {
  await expectText((await open(docExample("react-and-vue.md", "js browser vue"))).page, "Shop");
});

test("useHealth hydrates as starting, and then shows the app's health", async () => {
  const { page } = await open(
    `${PRELUDE}
    await app.reached("running");
    const setup = () => {
      const health = useHealth();
      return () => h("p", health.value.status);
    };
    createSSRApp({ setup }).use(appcorePlugin(app)).mount("main");`,
    "<main><p>starting</p></main>",
  );
  await expectText(page, "up");
});
