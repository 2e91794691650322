import { configure, prepare } from "appcore/node";
import { describe, expect, test } from "vitest";
import { tempFolder } from "../support/folders.js";
import { quietApp } from "../visualizer/readers.js";
import {
  expectActive,
  expectLatestTransition,
  expectTexts,
  useVisualizer,
} from "./visualizerPage.js";

const show = useVisualizer();
const like = (pattern) => expect.stringMatching(pattern);

describe("the statechart", () => {
  test("has every state and guard of the machine, and no name made up by XState", async () => {
    const app = quietApp();
    const { card } = await show(app);
    const { states } = app.actor.logic.config;
    const guards = Object.keys(app.actor.logic.implementations.guards).map((name) => `[${name}]`);
    const text = await card("Statechart").textContent();
    for (const name of [...Object.keys({ ...states, ...states.fail.states }), ...guards]) {
      expect(text).toContain(name);
    }
    expect(text).toMatch(/cleanUp done.*config\.set.*after 0 ms/);
    expect(text).not.toContain("xstate");
  });

  test("follows the app to its end, marking the transition just taken", async () => {
    const app = quietApp();
    const release = app.wait();
    const view = await show(app);
    await expectActive(view).toEqual(["startup"]);
    await expectLatestTransition(view.page).toEqual([]);
    release();
    await expectActive(view).toEqual(["running"]);
    await expectLatestTransition(view.page).toEqual(["[unlockedAndClean]"]);
    await app.stop();
    await expectActive(view).toEqual(["stopped"]);
    await expectLatestTransition(view.page).toEqual(["cleanUp done"]);
    await expectTexts(view.link).toEqual(["Closed"]);
  });

  test("shows a drain as a state of its own, after a start that is over", async () => {
    const app = quietApp({ lifecycle: { drainDelay: 600_000 } });
    const view = await show(app);
    await app.reached("running");
    app.actor.send({ type: "drain" });
    await expectActive(view).toEqual(["draining"]);
    await expectLatestTransition(view.page).toEqual(["drain"]);
    await expectTexts(view.page.locator(".identity")).toEqual([like(/draining for .* draining$/)]);
    await expectTexts(view.sentence).toEqual([like(/^Ready after/)]);
    await expectTexts(view.waits).toEqual([like(/^lifecycle\.drainDelay/)]);
    expect(await view.card("Statechart").textContent()).toContain("after drainDelay");
    await app.stop();
  });

  test("tells a missed deadline from the other ways into fail", async () => {
    const app = quietApp({ lifecycle: { startTimeout: 30 } });
    app.defer(() => new Promise(() => {})).wait();
    const view = await show(app);
    await expectActive(view).toEqual(["fail", "rollingBack"]);
    await expectLatestTransition(view.page).toEqual(["deadline [isInternal]"]);
  });
});

test("the tab's title never lags behind the page", async () => {
  const app = quietApp({ name: "shop" });
  const release = app.wait();
  const { page, state } = await show(app);
  await expect.poll(() => page.title()).toBe("startup · shop · appcore");
  release();
  await expectTexts(state).toEqual(["running"]);
  expect(await page.title()).toBe("running · shop · appcore");
});

test("the tab's title follows the app while timers do not run, as in a hidden tab", async () => {
  const app = quietApp({ name: "shop" });
  const release = app.wait();
  const { page } = await show(app);
  await page.addInitScript("window.setInterval = () => 0");
  await page.reload();
  await expect.poll(() => page.title()).toBe("startup · shop · appcore");
  release();
  await expect.poll(() => page.title()).toBe("running · shop · appcore");
});

test("the app's name follows its config, and includes the name given to the loader", async () => {
  const named = await show(await prepare({ application: { name: "shop" }, acquirer: () => ({}) }));
  await expectTexts(named.page.locator(".identity > strong")).toEqual(["shop"]);

  const app = quietApp();
  const { page } = await show(app);
  await expectTexts(page.locator(".identity > strong")).toEqual([app.id]);
  app.set("name", "renamed");
  await expectTexts(page.locator(".identity > strong")).toEqual(["renamed"]);
});

test("what is awaited is named with its plugin, and its age grows", async () => {
  const app = quietApp();
  let release;
  app.use({ name: "db", start: () => void (release = app.wait("migrations")) });
  app.use({ name: "http", needs: ["db"], stop: () => new Promise(() => {}) });
  const { waits, card } = await show(app);
  await expectTexts(waits).toEqual([like(/^migrations plugin db [\d.]+ m?s$/)]);
  await expectTexts(waits).not.toEqual([(await waits.innerText()).replaceAll(/\s+/g, " ")]);
  release();
  await expectTexts(card("Waiting for")).toEqual([like(/No lock is held/)]);
  void app.stop();
  await expectTexts(waits).toEqual([like(/^stop\(\) plugin http/)]);
});

test("the waterfall lays plugins and their locks over the states", async () => {
  const app = quietApp();
  app.use({ name: "db", start: () => void setTimeout(app.wait("migrations"), 50) });
  app.use({ name: "http", needs: ["db"], start: async () => {} });
  app.ready(() => void app.wait("warm up"));
  const { spans, page } = await show(app);
  await expectTexts(spans).toEqual(
    ["db", "migrations", "http", "visualizer", "warm up"].map((name) =>
      like(`^${name} [\\d.]+ m?s$`),
    ),
  );
  await expectTexts(page.locator(".bands strong")).toEqual(["startup", "ready"]);
  const edges = await page.evaluate(() =>
    [".bands p", '.row [data-mark="start"]', ".bands p + p", '.row [data-mark="unfinished"]'].map(
      (selector) => {
        const { left, right } = document.querySelector(selector).getBoundingClientRect();
        return { left: Math.round(left), right: Math.round(right) };
      },
    ),
  );
  for (const [band, bar] of [edges.slice(0, 2), edges.slice(2)]) {
    expect(bar.left).toBeGreaterThanOrEqual(band.left);
    expect(bar.right).toBeLessThanOrEqual(band.right + 3);
  }
});

describe("errors", () => {
  test("a failed start shows the plugin, the stack and the chain of causes", async () => {
    const app = quietApp();
    const cause = new TypeError("middle", {
      cause: new AggregateError([new Error("root")], "all"),
    });
    app.use({
      name: "db",
      start: function connectToDatabase() {
        throw new Error("outer", { cause });
      },
    });
    const { errors, state, spans } = await show(app);
    await expectTexts(state).toEqual(["fail"]);
    await expectTexts(errors).toEqual([
      like(
        /plugin db Error outer .*connectToDatabase.*Caused by TypeError middle.*all.*Includes Error root/,
      ),
    ]);
    await expectTexts(spans.first()).toEqual(["db failed"]);
    await errors.locator("summary").first().click();
    await expectTexts(errors.locator("pre").first()).toEqual([like(/^at .* at /)]);
  });

  test("one without a message shows its inner reasons, in the log too", async () => {
    const app = quietApp().error(new AggregateError([new Error("no ::1"), new Error("no 127")]));
    const { errors, entry } = await show(app);
    await expectTexts(errors.locator(".message").first()).toEqual([
      "AggregateError no ::1; no 127",
    ]);
    await expectTexts(entry("AggregateError")).toEqual([like(/AggregateError: no ::1; no 127$/)]);
  });

  test("those after running show too, whatever was thrown", async () => {
    const app = quietApp();
    const { errors } = await show(app);
    await app.reached("running");
    app.error("just text").error(null);
    app.error(JSON.parse('{"message":"odd","name":7,"constructor":1,"__proto__":{"stack":2}}'));
    await expectTexts(errors).toEqual([
      like(/in running Thrown value just text$/),
      like(/Error odd constructor: 1 __proto__: {"stack":2}$/),
      like(/Thrown value null$/),
    ]);
  });
});

describe("the config tree", () => {
  const config = { db: { host: "local", port: 1 }, servers: [{ zone: "north" }], debug: true };

  test("has the built-in defaults beneath, and is searched by key or value", async () => {
    const { page, keys, key, card } = await show(quietApp(config));
    await expectTexts(key(/^browserKeys/)).toEqual(['browserKeys ["env"] built in']);
    await page.getByLabel("Search config").fill("DB.po");
    await expectTexts(keys).toEqual(["db { 2 keys }", "port 1"]);
    await page.getByLabel("Search config").fill("north");
    await expectTexts(keys).toEqual(["servers [ 1 item ]", "0 { 1 key }", 'zone "north"']);
    await page.getByLabel("Search config").fill("nowhere");
    await expectTexts(card("Config")).toEqual([like(/No key or value matches/)]);
  });

  test("follows a built-in default that loading changes", async () => {
    const app = quietApp();
    const { key, origin } = await show(app);
    await key(/^env/).click();
    await expectTexts(origin).toEqual([`"${app.env}" default`]);
    app.use(configure({ acquirer: () => ({}), environment: { NODE_ENV: "qa" } }));
    await expectTexts(key(/^env/)).toEqual(['env "qa" built in']);
    await expectTexts(origin).toEqual(['"qa" default']);
  });

  test("marks what was changed, added and removed", async () => {
    const app = quietApp(config);
    const { page, keys } = await show(app);
    await app.reached("running");
    app.set("db.port", 2).set("constructor", 3).unset("debug");
    const marked = ["port 2 1 changed", "constructor 3 changed", "debug true removed"];
    await expectTexts(page.locator("[data-changed]")).toEqual(marked);
    await page.getByRole("button", { name: "Changed" }).click();
    await expectTexts(keys).toEqual(["db { 2 keys }", ...marked]);
  });

  test("explains the selected key, and again when it changes", async () => {
    const app = quietApp();
    const configFile = tempFolder({ "shop.toml": "# The shop\n\n[db]\nport = 1\n" })("shop.toml");
    app.defaults({ db: { port: 1 } }).use(configure({ configFile, environment: {} }));
    await app.reached("running");
    const { key, origin } = await show(app);
    await key("port").click();
    await expectTexts(origin).toEqual([`1 file ${configFile}:4`, "1 default"]);
    app.set("db.port", 2);
    await expectTexts(origin).toEqual(["2 runtime", `1 file ${configFile}:4`, "1 default"]);
  });

  test("names a listed variable as a source, and hides a value if its variable has a secret's name", async () => {
    const app = await prepare({
      acquirer: () => ({}),
      defaults: { web: { port: 1 } },
      environment: { PORT: "8080", API_TOKEN: "not-for-the-page" },
      variables: { names: { PORT: "web.port", API_TOKEN: "api.value" } },
    });
    const { key, origin } = await show(app);
    await key("port").click();
    await expectTexts(origin).toEqual([like(/^8080 .*PORT$/), "1 default"]);
    await key(/^value/).click();
    await expectTexts(origin).toEqual([like(/^"\*+" .*API_TOKEN$/)]);
  });
});

test("selecting a log entry shows the app as it was, until the user goes back to live", async () => {
  const app = quietApp({ port: 1 });
  const release = app.wait("early");
  const view = await show(app);
  app.set("port", 2);
  release();
  await app.reached("running");
  app.set("port", 3).error(new Error("late"));

  await view.entry("port = 2").click();
  app.set("port", 4);
  await view.entry("port = 4").waitFor();
  await expectActive(view).toEqual(["startup"]);
  await expectTexts(view.key(/^port/)).toEqual(["port 2 1 changed"]);
  await expectTexts(view.waits).toEqual([like(/^early/)]);
  await expectTexts(view.errors).toEqual([]);

  await view.page.getByRole("button", { name: "Back to live" }).click();
  await expectActive(view).toEqual(["running"]);
  await expectTexts(view.key(/^port/)).toEqual(["port 4 3 changed"]);
  await view.page.getByLabel("Filter events").fill("transition");
  await expectTexts(view.entry()).toEqual([like(/startup → ready/), like(/ready → running/)]);
});

test("sub-apps are listed with their states, and each can be shown", async () => {
  const app = quietApp({ name: "shop" }).use(quietApp({ name: "admin" }));
  const view = await show(app);
  const late = quietApp({ name: "jobs", workers: 4 });
  late.wait("broker");
  app.use(late);
  const tabs = view.page.getByRole("navigation").getByRole("button");
  await expectTexts(tabs).toEqual(["shop running", "shop / admin running", "shop / jobs startup"]);
  await tabs.last().click();
  await expectTexts(view.waits).toEqual([like(/^broker/)]);
  await view.key("workers").click();
  await expectTexts(view.origin).toEqual(["4 runtime"]);
});

test("a page that is cut off says so, reconnects by itself and catches up", async () => {
  const app = quietApp({ port: 1 });
  const { page, link, key, entry } = await show(app);
  await page.route("**/events?*", (route) => route.fulfill({ status: 503 }));
  // More at once than the server will hold for a reader.
  app.set("large", "x".repeat(9_000_000)).unset("large").set("port", 2);
  await expectTexts(link).toEqual(["Reconnecting"]);
  await page.waitForResponse((response) => response.status() === 503);
  await page.unrouteAll();
  await expectTexts(link).toEqual(["Connected"]);
  await expectTexts(key(/^port/)).toEqual(["port 2 1 changed"]);
  expect(await entry("ready → running").count()).toBe(1);
});
