import { AppcoreProvider } from "appcore/react";
import { createElement } from "react";
import { renderToString } from "react-dom/server";
import { beforeAll, expect, test } from "vitest";
import { Summary } from "../react/Summary.js";
import { useBrowser } from "../support/browser.js";
import { bundle, complaintsOf, expectText, servePages } from "../support/pages.js";

const openPage = useBrowser();

// Each test calls one of these scenes. `log` tells what happened to the apps, in order.
const SCENES = `
  import { AppcoreProvider, useApp, useAppState } from "appcore/react";
  import { Activity, startTransition, StrictMode, Suspense, use, useEffect } from "react";
  import { flushSync } from "react-dom";
  import { createRoot, hydrateRoot } from "react-dom/client";
  import { Summary } from "./react/Summary.js";

  const main = document.querySelector("main");
  const log = [];
  const seen = new Set();
  const show = (tree) =>
    flushSync(() => (window.root ??= createRoot(main)).render(<StrictMode>{tree}</StrictMode>));

  function setup(app) {
    window.app = app;
    log.push("setup in " + app.state);
    app.use({ name: "db", start: () => log.push("start"), stop: () => log.push("stop") });
  }
  const Own = (props) => <AppcoreProvider config={{ title: "Shop" }} setup={setup} {...props} />;
  const Seen = () => void seen.add(useApp());
  const gate = new Promise((resolve) => (window.openGate = resolve));
  const Gate = () => void use(gate);

  function Effect() {
    const app = useApp();
    useEffect(() => void log.push("effect in " + app.state), [app]);
  }
  function WhenRunning() {
    use(useApp().reached("running"));
    return "through";
  }

  Object.assign(window, { log, seen }, {
    plain: ({ key, ...props } = {}) => show(<Own key={key} {...props}><Summary /></Own>),
    withEffect: () => show(<Own><Effect /><Summary /></Own>),
    suspended: (props, isShut = true) => show(
      <Suspense fallback="loading"><Own {...props}><Seen /><Summary />{isShut && <Gate />}</Own></Suspense>,
    ),
    awaiting: (props) => show(<Own {...props}><Suspense fallback="loading"><WhenRunning /></Suspense></Own>),
    activity: (mode) => show(<Activity mode={mode}><Own><Summary /></Own></Activity>),
    hydrate: (props) => hydrateRoot(main, <StrictMode><Own {...props}><Summary /></Own></StrictMode>),
    // React does not commit a transition until its stylesheet has loaded.
    behindStylesheet(props) {
      const sheet = <link rel="stylesheet" href="/slow.css" precedence="default" />;
      startTransition(() => createRoot(main).render(<Own {...props}><Seen />{sheet}<Summary /></Own>));
    },
  });
`;

let script;
beforeAll(async () => {
  script = await bundle(SCENES);
});

async function open(body) {
  const page = await openPage();
  const complaints = complaintsOf(page);
  await page.goto(await servePages({ "/": { body, script } }));
  return { page, complaints };
}

const expectLog = (page, log) => expect.poll(() => page.evaluate("log")).toEqual(log);
const STARTED = ["setup in startup", "start"];

test("under StrictMode, setup runs once and before the children's effects, and an unmount stops the app", async () => {
  const { page } = await open();
  await page.evaluate("withEffect()");
  await expectText(page, "running Shop [] 0");
  const started = [...STARTED, "effect in startup", "effect in startup"];
  await expectLog(page, started);
  await page.evaluate("root.unmount()");
  await expect.poll(() => page.evaluate("app.state")).toBe("stopped");
  await expectLog(page, [...started, "stop"]);
});

test("a later config replaces the first one under the program's writes, and a later setup is ignored", async () => {
  const { page } = await open();
  await page.evaluate(
    `plain({ config: { title: "Shop", user: { name: "Ada", isAdmin: true }, theme: "light" } })`,
  );
  await page.evaluate(`void app.set("theme", "dark")`);
  const firstPainted = await page.evaluate(`
    plain({ config: { title: "Sale", user: { name: "Grace" }, theme: "blue" }, setup: () => log.push("again") });
    document.querySelector("main").textContent`);
  expect(firstPainted).toContain("Sale");
  expect(await page.evaluate("app.options")).toEqual({
    title: "Sale",
    user: { name: "Grace" },
    theme: "dark",
  });
  await expectText(page, "running Sale [] 0");
  await expectLog(page, STARTED);
});

test("a new key stops the app and makes another", async () => {
  const { page } = await open();
  await page.evaluate(
    `plain({ key: 1 }); first = app; plain({ key: 2, config: { title: "Sale" } })`,
  );
  await expectText(page, "running Sale [] 0");
  await expect.poll(() => page.evaluate("first.state")).toBe("stopped");
});

test("a render that is thrown away starts nothing, and misses no deadline", async () => {
  const { page } = await open();
  await page.clock.install();
  await page.evaluate(
    `suspended({ config: { title: "Shop", lifecycle: { startTimeout: "1m" } } })`,
  );
  await expectText(page, "loading");
  await page.clock.fastForward(120_000);
  await expectLog(page, []);
  await page.evaluate("openGate()");
  await expectText(page, "running Shop [] 0");
  await expectLog(page, STARTED);
  const discarded = await page.evaluate(
    `[...seen].filter((it) => it !== app).map((it) => it.state)`,
  );
  expect(new Set(discarded)).toEqual(new Set(["startup"]));
});

test("a commit that comes long after the render finds the app in startup, with its whole deadline", async () => {
  const { page } = await open();
  await page.clock.install();
  const request = new Promise((resolve) => void page.route("**/slow.css", resolve));
  await page.evaluate(`behindStylesheet({
    config: { title: "Shop", lifecycle: { startTimeout: "1m" } },
    setup: (app) => (log.push(app.state), app.on("error", ({ code }) => log.push(code)).wait("db")),
  })`);
  const route = await request;
  await page.clock.fastForward(50_000);
  expect(await page.evaluate("[log, seen.size]")).toEqual([[], 1]);
  await route.fulfill({ contentType: "text/css", body: "" });
  await expectText(page, "startup Shop [db] 0");
  await page.clock.fastForward(30_000);
  expect(await page.evaluate("[log, seen.size]")).toEqual([["startup"], 1]);
  await page.clock.fastForward(30_000);
  await expectLog(page, ["startup", "APPCORE_TIMEOUT"]);
});

test("the app runs on while Suspense hides it, and stops if it is unmounted there", async () => {
  const { page } = await open();
  await page.evaluate("suspended({}, false)");
  await expectText(page, "running Shop [] 0");
  await page.evaluate("suspended({}, true)");
  await expectText(page, "loading");
  expect(await page.evaluate("app.state")).toBe("running");
  await page.evaluate("root.unmount()");
  await expectLog(page, [...STARTED, "stop"]);
});

test("an async setup keeps the app in startup, and a child can suspend until it runs", async () => {
  const { page } = await open();
  await page.evaluate(`awaiting({
    async setup(app) {
      await new Promise((resolve) => (window.finish = resolve));
      log.push(app.state);
    },
  })`);
  await expectText(page, "loading");
  await page.evaluate("finish()");
  await expectText(page, "through");
  await expectLog(page, ["startup"]);
});

test("a setup that throws fails the start, and the page stays", async () => {
  const { page, complaints } = await open();
  await page.evaluate(`plain({ setup() { throw new Error("from setup"); } })`);
  await expectText(page, "fail Shop [] 1");
  await expect.poll(() => complaints).toEqual(["from setup"]);
  complaints.length = 0;
});

test("a cleanup that fails at the unmount reaches the error listener, and nothing else", async () => {
  const { page } = await open();
  await page.evaluate(`plain({
    setup: (app) => app.on("error", ({ message }) => log.push(message)).defer(() => { throw new Error("late"); }),
  })`);
  await page.evaluate("root.unmount()");
  await expectLog(page, ["late"]);
});

test("a hidden Activity stops the app, and gets a new one when it shows again", async () => {
  const { page } = await open();
  await page.evaluate(`activity("visible")`);
  await expectText(page, "running Shop [] 0");
  await page.evaluate(`activity("hidden")`);
  await expectLog(page, [...STARTED, "stop"]);
  await page.evaluate(`activity("visible")`);
  await expectLog(page, [...STARTED, "stop", ...STARTED]);
  await expectText(page, "running Shop [] 0");
});

test("hydration matches, although setup changes the config", async () => {
  const props = { config: { title: "Shop" } };
  const html = renderToString(createElement(AppcoreProvider, props, createElement(Summary)));
  const { page } = await open(`<main>${html}</main>`);
  await page.evaluate(`void hydrate({ setup: (app) => app.set("title", "Sale") })`);
  await expectText(page, "running Sale [] 0");
});
