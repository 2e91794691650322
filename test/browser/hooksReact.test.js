import Appcore from "appcore";
import { AppcoreProvider } from "appcore/react";
import { createElement } from "react";
import { renderToString } from "react-dom/server";
import { expect, test } from "vitest";
import { bundle, complaintsOf, docExample, expectText, servePages } from "../support/pages.js";
import { Summary } from "../react/Summary.js";
import { useBrowser } from "../support/browser.js";
import { startScript } from "../support/processes.js";

const openPage = useBrowser();

const PRELUDE = `
  import { useActor, useMachine, useSelector } from "@xstate/react";
  import Appcore, { defineService, fromApp, health } from "appcore";
  import { lifecycleMachine } from "appcore/machines";
  import { AppcoreProvider, useApp, useConfig, useHealth, useService, useWaiting } from "appcore/react";
  import { Activity, lazy, StrictMode, Suspense } from "react";
  import { createMachine } from "xstate";
  import { flushSync } from "react-dom";
  import { createRoot, hydrateRoot } from "react-dom/client";
  import { Summary } from "./react/Summary.js";

  const main = document.querySelector("main");
  const app = (window.app = Appcore({ title: "Shop" }).on("error", () => {}));
  const { listeners } = app[Symbol.for("appcore.core")].journal;
  const provide = (child, props) => (
    <StrictMode><AppcoreProvider app={app} {...props}>{child}</AppcoreProvider></StrictMode>
  );
  const show = (child, props) =>
    flushSync(() => (window.root ??= createRoot(main)).render(provide(child, props)));
  Object.assign(window, { flushSync, listeners });
`;

async function open(source, body) {
  const page = await openPage();
  complaintsOf(page);
  await page.goto(await servePages({ "/": { body, script: await bundle(source) } }));
  return page;
}

test("the hooks follow the app under StrictMode, and unsubscribe on unmount", async () => {
  const page = await open(`${PRELUDE} window.release = app.wait("db"); show(<Summary />);`);
  await expectText(page, "startup Shop [db] 0");
  await page.evaluate("release()");
  await expectText(page, "running Shop [] 0");
  await page.evaluate(`void app.set("title", "Sale").error(new Error("late"))`);
  await expectText(page, "running Sale [] 1");
  await page.evaluate("app.stop()");
  await expectText(page, "stopped Sale [] 1");
  expect(await page.evaluate("listeners.size")).toBe(4);
  expect(await page.evaluate("root.unmount(), listeners.size")).toBe(0);
});

test("useConfig renders only when its key changes, and subscribes once", async () => {
  const page = await open(`${PRELUDE}
    window.renders = 0;
    function Port({ of }) {
      renders++;
      return JSON.stringify(useConfig(["hosts", of]));
    }
    app.set({ hosts: { "a.example": { port: 1 }, b: { port: 2 } } });
    window.showPort = (name) => show(<Port of={name} />);
    showPort("a.example");
  `);
  const result = await page.evaluate(async () => {
    const { app, flushSync, listeners, showPort } = window;
    const [[subscription], before] = [listeners, window.renders];
    await app.reached("running");
    flushSync(() => app.set("hosts.b.port", 3).set('hosts."a.example"', { port: 1 }).wait()());
    const needless = window.renders - before;
    flushSync(() => app.set('hosts."a.example".port', 4));
    const changed = document.querySelector("main").textContent;
    showPort("b");
    return { needless, changed, kept: listeners.has(subscription) };
  });
  expect(result).toEqual({ needless: 0, changed: '{"port":4}', kept: true });
  await expectText(page, '{"port":3}');
});

test.each([3, 1000])("useWaiting follows %i locks that the actor counts in batches", async (n) => {
  const page = await open(`${PRELUDE}
    const Count = () => useWaiting().length;
    show(<Count />);
    window.finish = [];
    for (let i = 0; i < ${n}; i++) app.use(() => new Promise((resolve) => finish.push(resolve)));
  `);
  await expectText(page, `${n}`);
  await page.evaluate("finish.pop()()");
  await expectText(page, `${n - 1}`);
  await page.evaluate("finish.forEach((resolve) => resolve())");
  await expectText(page, "0");
});

test("the hooks move to the provider's new app", async () => {
  const page = await open(`${PRELUDE}
    window.other = Appcore({ title: "Other" });
    const Same = () => String(useApp() === other);
    show(<><Summary /> <Same /></>);
    show(<><Summary /> <Same /></>, { app: other });
  `);
  await expectText(page, "running Other [] 0 true");
  expect(await page.evaluate("listeners.size")).toBe(0);
});

test.each([
  ["is stuck", `app.wait("db");`, "startup Shop [db] 0"],
  ["is running", `await app.reached("running");`, "running Shop [] 0"],
  ["has failed", `await app.error(new Error("no")).reached("fail");`, "fail Shop [] 1"],
])("hydration matches when the browser's app %s", async (_, move, text) => {
  const app = await Appcore({ title: "Shop" }).reached("running");
  const html = renderToString(createElement(AppcoreProvider, { app }, createElement(Summary)));
  const source = `${PRELUDE} ${move} hydrateRoot(main, provide(<Summary />));`;
  await expectText(await open(source, `<main>${html}</main>`), text);
});

test("a boundary that hydrates after the config changed still matches", async () => {
  const source = `${PRELUDE}
    const Late = lazy(async () => {
      await app.reached("running");
      app.set("title", "Sale");
      return { default: Summary };
    });
    hydrateRoot(main, provide(<Suspense><Late /></Suspense>));
  `;
  const page = await open(source, "<main><!--$-->startup Shop [] 0<!--/$--></main>");
  await expectText(page, "running Sale [] 0");
});

test("useService follows a service from before its use to its stop, and renders for nothing else", async () => {
  const page = await open(`${PRELUDE}
    let count = 0;
    window.db = defineService({
      name: "db",
      refreshable: true,
      async start({ check }) {
        check(() => { if (window.isDown) throw window.isDown; }, { every: 5 });
        if (!count) await new Promise((resolve) => (window.connect = resolve));
        return "pool" + ++count;
      },
    });
    window.fixed = defineService({ name: "fixed", start: () => "real" });
    window.snapshots = new Set();
    function Status({ of }) {
      const snapshot = useService(of);
      snapshots.add(snapshot);
      return [snapshot.state, snapshot.value, snapshot.error?.message].join();
    }
    window.showStatus = (of) => show(<Status of={of} />);
    showStatus(db);
  `);
  await expectText(page, "waiting,,");
  await page.evaluate("void app.use(db)");
  await expectText(page, "starting,,");
  await page.evaluate("connect()");
  await expectText(page, "up,pool1,");
  await page.evaluate(`void (window.isDown = new Error("down"))`);
  await expectText(page, "unhealthy,pool1,down");
  await page.evaluate("isDown = false");
  await expectText(page, "up,pool1,");
  await page.evaluate("db.refresh(app)");
  await expectText(page, "up,pool2,");

  await page.evaluate(
    `snapshots.clear(); showStatus(db); app.use(fixed.override(() => "fake")); showStatus(db)`,
  );
  expect(await page.evaluate("showStatus(db), snapshots.size")).toBe(1);
  await page.evaluate("showStatus(fixed)");
  await expectText(page, "up,fake,");
  await page.evaluate("app.stop()");
  await expectText(page, "stopped,,");
});

test("useService hydrates as waiting, and then shows why the service failed", async () => {
  const source = `${PRELUDE}
    const db = defineService({ name: "db", start() { throw new Error("refused"); } });
    await app.use(db).reached("fail");
    function Status() {
      const { state, error } = useService(db);
      return [state, error?.message].join();
    }
    hydrateRoot(main, provide(<Status />));
  `;
  await expectText(await open(source, "<main>waiting,</main>"), "failed,refused");
});

test("@xstate/react selects from the actor and runs the machine, under StrictMode", async () => {
  const page = await open(`${PRELUDE}
    function Both() {
      const state = useSelector(app.actor, (snapshot) => snapshot.value);
      const [own, send] = useMachine(lifecycleMachine, { input: { config: { n: 1 } } });
      window.send = send;
      return [state, own.value, own.context.config.n].join(" ");
    }
    window.release = app.wait();
    show(<Both />);
  `);
  await expectText(page, "startup running 1");
  await page.evaluate(`release(); send({ type: "config.set", key: "n", value: 2 })`);
  await expectText(page, "running running 2");
  await page.evaluate(`send({ type: "stop" })`);
  await expectText(page, "running stopped 2");
});

test("the docs' browser hydrates what the docs' server rendered", async () => {
  const packages = ["react", "react-dom"];
  const { stdout } = await startScript(docExample("react-and-vue.md", "js"), { packages }).exited;
  expect(stdout).toContain("<main><h1>Shop</h1></main>");
  await expectText(await open(docExample("react-and-vue.md", "jsx hydrate"), stdout), "Your shop");
});

test("useHealth hydrates as starting, follows the app, and renders only when that changes", async () => {
  const page = await open(
    `${PRELUDE}
    const db = defineService({ name: "db", start() {} });
    Object.assign(window, { Appcore, db, health, shown: [] });
    function Status() {
      shown.push(useHealth());
      return shown.at(-1).status + " " + Object.keys(shown.at(-1).services).join();
    }
    await app.use(db).reached("running");
    window.root = hydrateRoot(main, provide(<Status />));`,
    "<main>starting </main>",
  );
  await expectText(page, "up db");
  expect(await page.evaluate("shown[0]")).toEqual({ status: "starting", services: {} });
  expect(await page.evaluate("shown.at(-1)")).toEqual(await page.evaluate("health(app)"));

  const renders = await page.evaluate("shown.length");
  await page.evaluate(`flushSync(() => app.set("title", "Sale").use(Appcore()).wait("lock")())`);
  expect(await page.evaluate("shown.length")).toBe(renders);
  await page.evaluate(`void app.use(Appcore({ name: "admin" }).use(db))`);
  await expectText(page, "up db,admin/db");
  await page.evaluate("app.stop()");
  await expectText(page, "stopped db,admin/db");
  await page.evaluate("root.unmount()");
  expect(await page.evaluate("listeners.size")).toBe(0);
});

test("useService tells of an optional service's retries, its switch and a restart", async () => {
  const page = await open(`${PRELUDE}
    let count = 0;
    window.cache = defineService({
      name: "cache",
      optional: true,
      retry: { delay: "1h", maxDelay: "1h" },
      start: () => (++count > 1 ? "client " + count : Promise.reject(new Error("refused"))),
    });
    function Cache() {
      const { state, value, error } = useService(cache);
      return [state, value, error?.message].join();
    }
    app.use(cache);
    show(<Cache />);`);
  await expectText(page, "retrying,,refused");
  await page.evaluate("cache.restart(app)");
  await expectText(page, "up,client 2,");
  await page.evaluate(`void app.set("cache.enabled", false)`);
  await expectText(page, "off,,");
  await page.evaluate(`void app.set("cache.enabled", true)`);
  await expectText(page, "up,client 3,");
});

test.each([
  ["by itself", "useActor(session, { input })[0]"],
  ["in a machine", "useSelector(useActor(parent)[0].children.session, (snapshot) => snapshot)"],
])("fromApp %s makes one app under StrictMode, and another after <Activity>", async (_, read) => {
  const page = await open(`${PRELUDE}
    const apps = (window.apps = []);
    const input = { user: "ada" };
    const session = fromApp(({ input }) => (apps.push(Appcore(input)), apps.at(-1)));
    const parent = createMachine({ invoke: { id: "session", src: session, input } });
    function Session() {
      const { app, state } = ${read}.context;
      return <p>{[state, app?.get("user"), apps.indexOf(app)].join()}</p>;
    }
    window.showAs = (mode) => show(<Activity mode={mode}><Session /></Activity>);
    showAs("visible");`);
  const states = () => page.evaluate("apps.map((app) => app.state)");
  await expectText(page, "running,ada,0");
  expect(await states()).toEqual(["running"]);
  await page.evaluate(`showAs("hidden")`);
  await expect.poll(states).toEqual(["stopped"]);
  await page.evaluate(`showAs("visible")`);
  await expectText(page, "running,ada,1");
  await page.evaluate("root.unmount()");
  await expect.poll(states).toEqual(["stopped", "stopped"]);
});
