import { defineService, health } from "appcore";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { deferred, never } from "../support/apps.js";
import { quietApp } from "../visualizer/readers.js";
import { axeFindings, expectLabels, expectTexts, tabTo, useVisualizer } from "./visualizerPage.js";

const show = useVisualizer();
const like = (pattern) => expect.stringMatching(pattern);
const fail = (message) => () => Promise.reject(new Error(message));

/** Plugins by name, each with its needs. None has anything to do. */
const plugins = (needsOf) => Object.entries(needsOf).map(([name, needs]) => ({ name, needs }));

/**
 * An app on a clock that only the test moves. `slow(ms)` is a start that takes exactly that long,
 * once `play()` has let the time pass.
 */
function timedApp() {
  vi.useFakeTimers({ toFake: ["Date", "setTimeout", "clearTimeout"] });
  onTestFinished(() => vi.useRealTimers());
  const app = quietApp();
  const slow = (ms) => () => new Promise((resolve) => setTimeout(resolve, ms));
  async function play() {
    while (app.state === "startup" || app.state === "ready") {
      await vi.advanceTimersToNextTimerAsync();
      await vi.advanceTimersByTimeAsync(0);
    }
    vi.useRealTimers();
    return show(app);
  }
  return { app, slow, play };
}

describe("the graph", () => {
  test("puts needs to the left, and follows each plugin's state", async () => {
    const connected = deferred();
    const app = quietApp().use(
      { name: "web", needs: ["db", "mail"] },
      { name: "db", start: () => connected.promise },
      function metrics() {},
    );
    const { nodes, node, details } = await show(app);
    await expectLabels(nodes).toEqual([
      like(/^db: starting/),
      "mail: missing",
      like(/^metrics: started/),
      "web: waiting",
    ]);
    expect((await node("db").boundingBox()).x).toBeLessThan((await node("web").boundingBox()).x);
    await node("web").click();
    await expectTexts(details).toEqual([like(/It waits for db \(starting\) and mail \(missing\)/)]);

    app.use({ name: "mail" });
    connected.resolve();
    await expectLabels(nodes).toEqual(Array(4).fill(like(/: started/)));
    await expectTexts(details).toEqual([like(/It started in .*, after waiting .* for its needs/)]);
  });

  test("shows a skipped plugin and a stop that threw, and the past before them", async () => {
    const app = quietApp().use(
      { name: "cache", stop: fail("cannot flush") },
      { name: "db", start: fail("refused") },
      { name: "web", needs: ["db", "cache"] },
    );
    const { node, details, detail, spans, entry } = await show(app);
    await expectTexts(spans).toEqual(
      expect.arrayContaining(["cache stop failed", "db failed", "web skipped"]),
    );
    await node("web").click();
    await expectTexts(details).toEqual([like(/skipped, because db \(failed\) had not started/)]);
    await detail("Needs").getByRole("button", { name: "cache" }).click();
    await expectTexts(details).toEqual([like(/Its stop failed.* web .*Error cannot flush/)]);

    await entry("cache started").click();
    await expectLabels(node("(db|web)")).toEqual(["db: not added", "web: not added"]);
    expect(await detail("Latest error").count()).toBe(0);
  });

  test("draws a cycle", async () => {
    const app = quietApp().use(...plugins({ a: ["c"], b: ["a"], c: ["b", "c"], d: ["c"] }));
    const { nodes } = await show(app);
    await expectLabels(nodes).toEqual(["a", "b", "c", "d"].map((name) => `${name}: skipped`));
  });

  test("is panned, zoomed and searched with the mouse", async () => {
    const app = quietApp().use(...plugins({ "db-replica": [], db: [], web: ["db"] }));
    const { page, node, button, details, card } = await show(app);
    const box = () => node("web").boundingBox();
    const first = await box();
    await page.mouse.move(first.x + 5, first.y + 5);
    await page.mouse.down();
    await page.mouse.move(first.x + 65, first.y + 5, { steps: 3 });
    await page.mouse.up();
    await expect.poll(async () => Math.round((await box()).x - first.x)).toBe(60);
    expect(await details.count()).toBe(0);
    await page.mouse.wheel(0, -100);
    await expect.poll(async () => (await box()).width).toBeGreaterThan(first.width);
    await button("Show the whole graph").click();
    await expect.poll(box).toEqual(first);

    await page.getByLabel("Find a plugin").fill("DB");
    await expectTexts(card("Graph").locator(".note")).toEqual(["2 of 3 plugins"]);
    for (const name of ["db", "db-replica", "db"]) {
      await page.keyboard.press("Enter");
      await expectTexts(details.locator("h3 strong")).toEqual([name]);
    }
  });

  test("is worked by keyboard alone", async () => {
    const app = quietApp().use(...plugins({ db: [], users: ["db"], web: ["users"] }));
    const { page, graph, node, details } = await show(app);
    await tabTo(page, "Plugins by their needs");
    const moves = { ArrowDown: "db", ArrowRight: "users", End: "web", ArrowLeft: "users" };
    for (const [key, name] of Object.entries(moves)) {
      await page.keyboard.press(key);
      await expectTexts(details.locator("h3 strong")).toEqual([name]);
    }
    expect(await graph.getAttribute("aria-activedescendant")).toBe(
      await node("users").getAttribute("id"),
    );
    const { x, width } = await node("users").boundingBox();
    await page.keyboard.press("Shift+ArrowRight");
    await expect.poll(async () => (await node("users").boundingBox()).x).toBeLessThan(x);
    await page.keyboard.press("+");
    await expect.poll(async () => (await node("users").boundingBox()).width).toBeGreaterThan(width);

    await tabTo(page, "db: started");
    await page.keyboard.press("Enter");
    await expectTexts(details.locator("h3 strong")).toEqual(["db"]);
    await page.keyboard.press("Escape");
    await expectTexts(details).toEqual([]);
  });

  test.each([
    ["a tree", (n) => (n ? [`p${n >> 1}`] : [])],
    ["a chain", (n) => (n ? [`p${n - 1}`] : [])],
  ])("of 1,000 plugins in %s names the culprit, and any plugin can be read", async (_, needsOf) => {
    const app = quietApp();
    for (let n = 0; n < 1000; n++) {
      app.use({ name: `p${n}`, needs: needsOf(n), start: n === 999 ? fail("no") : undefined });
    }
    const { page, node, graph, spans } = await show(app);
    await expectTexts(page.locator(".callout").first()).toEqual(["p999 · failed"]);
    await expectTexts(spans.first()).toEqual(["p999 failed"]);
    await page.getByLabel("Find a plugin").fill("p777");
    const [box, frame] = [await node("p777").boundingBox(), await graph.boundingBox()];
    expect(box.height).toBeGreaterThan(20);
    expect(box.y).toBeGreaterThan(frame.y);
    expect(box.y).toBeLessThan(frame.y + frame.height);
    expect(await page.locator("*").count()).toBeLessThan(1500);
    await graph.press("Home");
    await expectLabels(node("p0")).toHaveLength(1);
  });
});

describe("the critical path", () => {
  test("follows the needs that were met last, in the sentence, graph and waterfall", async () => {
    const { app, slow, play } = timedApp();
    app.use(
      { name: "cache", start: slow(2000) },
      { name: "db", start: slow(2800) },
      { name: "web", needs: ["cache", "db"], start: slow(300) },
      { name: "search", start: slow(3000) },
    );
    const { sentence, page } = await play();
    await expectTexts(sentence).toEqual(["Ready after 3.1 s, of which db 2.8 s, then web 0.3 s"]);
    await expectTexts(page.locator(".node[data-critical] .fill")).toEqual(["db", "web"]);
    await expectTexts(page.locator(".row[data-critical] .name")).toEqual(["db", "web"]);
  });

  test("goes through a plugin that adds another, and through a hook", async () => {
    const { app, slow, play } = timedApp();
    app.use({
      name: "load",
      start: () => slow(1000)().then(() => void app.use({ name: "db", start: slow(2000) })),
    });
    app.ready(slow(500));
    await expectTexts((await play()).sentence).toEqual([
      "Ready after 3.5 s, of which load 1.0 s, then db 2.0 s, then ready hook 0.5 s",
    ]);
  });

  test("names the longest steps of a long chain, and sums up the rest", async () => {
    const { app, slow, play } = timedApp();
    for (const [n, ms] of [100, 600, 200, 500, 400, 300].entries()) {
      app.use({ name: `p${n}`, needs: n ? [`p${n - 1}`] : [], start: slow(ms) });
    }
    await expectTexts((await play()).sentence).toEqual([
      "Ready after 2.1 s, of which p1 0.6 s, then p3 0.5 s, then p4 0.4 s, then p5 0.3 s, " +
        "and 0.3 s in 2 shorter steps",
    ]);
  });

  test("ends at the service that failed the start, and not at one that was given up", async () => {
    const { app, slow, play } = timedApp();
    app.use(
      defineService({
        name: "mail",
        start: ({ signal }) => new Promise((done) => (signal.onabort = done)),
      }),
      defineService({ name: "db", start: () => slow(700)().then(fail("refused")) }),
    );
    const { sentence, spans } = await play();
    await expectTexts(sentence).toEqual(["Failed after 0.7 s, of which db 0.7 s"]);
    await expectTexts(spans).toContain("mail given up");
  });
});

describe("a service", () => {
  /** A service whose check gives `link.isUp`. */
  function checked(name, link, options) {
    const ping = () => link.isUp || Promise.reject(new Error("gone away"));
    return defineService({ name, start: ({ check }) => check(ping, { every: 20, ...options }) });
  }

  function stoppedAtEnd(app) {
    onTestFinished(() => app.stop().catch(() => {}));
    return app;
  }

  test("that is retried shows its attempt and latest error while the app waits", async () => {
    let attempts = 0;
    const start = () => (++attempts < 3 ? fail(`refused ${attempts}`)() : never());
    const db = defineService({ name: "db", retry: { attempts: 5, delay: 1 }, start });
    const { problems, node, detail } = await show(quietApp().use(db));
    await expectTexts(problems).toContainEqual(like(/^db retrying .*: refused 2 Attempt 3 of 5 /));
    await node("db").click();
    await expectTexts(detail("Attempts")).toEqual([
      like(/1 failed at .*: refused 1 .*2 failed at .*: refused 2 It is at attempt 3 of 5\.$/),
    ]);
  });

  test.each(["light", "dark"])("shows its checks, chart and config in %s", async (colorScheme) => {
    const link = { isUp: true };
    const app = stoppedAtEnd(quietApp({ db: { size: 1, password: "hunter22" } }));
    const { page, node, detail, details } = await show(app.use(checked("db", link)), {
      colorScheme,
    });
    await node("db").click();
    await expectTexts(detail("Checks")).toEqual([like(/passed ping every 20 ms, critical$/)]);
    const warn = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
    onTestFinished(() => warn.mockRestore());
    app.set("db.size", 2);
    link.isUp = false;

    await expectTexts(details.locator("h3")).toEqual(["db unhealthy stale"]);
    await expectTexts(detail("Checks")).toEqual([like(/failed ping .* gone away$/)]);
    await expectTexts(detail("Latest error")).toEqual([like(/Error gone away/)]);
    await expectTexts(detail("Config it started with")).toEqual([
      like(/It is stale.*{ "size": 1, "password": "\*{8}" }$/),
    ]);
    expect(await detail("Chart").locator("[data-active]").textContent()).toBe("unhealthy");
    await expectTexts(detail("Chart").locator(".chip")).toEqual(
      expect.arrayContaining(["check.failed", "checks.passed → up", "fail → failed"]),
    );
    expect(await axeFindings(page)).toEqual([]);
  });

  test("shows the instance that took over at a refresh, and the old one in the past", async () => {
    const db = defineService({ name: "db", refreshable: true, start() {} });
    const app = stoppedAtEnd(quietApp({ db: { size: 1 } }).use(db));
    const { node, detail, details, entry } = await show(app);
    await app.reached("running");
    app.set("db.size", 2);
    await entry("db #1 stopped").waitFor();
    await node("db").click();
    await expectTexts(details.locator("h3")).toEqual(["db up"]);
    await expectTexts(detail("Config it started with")).toEqual([like(/"size": 2/)]);
    await entry("ready → running").click();
    await expectTexts(detail("Config it started with")).toEqual([like(/"size": 1/)]);
  });

  test("of a sub-app counts in the header's health, which leads to it", async () => {
    const [mail, db] = [{ isUp: true }, { isUp: true }];
    const app = stoppedAtEnd(quietApp({ name: "shop" }));
    app.use(checked("mail", mail, { critical: false }));
    app.use(quietApp({ name: "jobs" }).use(checked("db", db)));
    const view = await show(app);
    await expectTexts(view.health).toEqual(["up"]);
    for (const [link, status] of [
      [mail, "degraded"],
      [db, "unhealthy"],
    ]) {
      link.isUp = false;
      await expectTexts(view.health).toEqual([status]);
      expect(health(app).status).toBe(status);
    }
    await expect.poll(() => view.page.title()).toBe("unhealthy · shop · appcore");
    expect(await view.page.locator('.header [data-tone="good"].pill').count()).toBe(0);
    await view.button("jobs/db unhealthy").click();
    await expectTexts(view.details.locator("h3")).toEqual(["db unhealthy"]);
  });

  test("that crashed is still shown as failed once the app has stopped", async () => {
    const start = ({ task }) => task(fail("crashed"));
    const app = quietApp().use(defineService({ name: "queue", start }));
    const { state, spans } = await show(app);
    await expect.poll(() => health(app).status).toBe("failed");
    await app.stop();
    await expectTexts(state).toEqual(["stopped"]);
    await expectTexts(spans.first()).toEqual(["queue failed"]);
  });

  test("that crashed in dropped history is still shown as failed", async () => {
    const start = ({ task }) => task(fail("crashed"));
    const app = stoppedAtEnd(quietApp().use(defineService({ name: "queue", start })));
    await expect.poll(() => health(app).status).toBe("failed");
    for (let n = 0; n < 1100; n++) app.set("count", n);
    const view = await show(app);
    await expectTexts(view.health).toEqual(["failed"]);
    await view.node("queue").click();
    await expectTexts(view.detail("Latest error")).toEqual([like(/crashed/)]);
  });
});

test("the waterfall opens on what failed and was slowest, and sorts and filters", async () => {
  const { app, slow, play } = timedApp();
  for (let n = 1; n <= 23; n++) app.use({ name: `quick${n}`, start: slow(n) });
  app.use({ name: "slow", start: slow(900) }, { name: "broken", start: fail("no") });
  const { page, card, details, button } = await play();
  const names = card("Waterfall").locator(".name.plugin");
  const expectFirst = () => expect.poll(async () => (await names.allInnerTexts()).slice(0, 3));
  await expectFirst().toEqual(["broken", "slow", "quick23"]);
  await card("Waterfall").getByRole("list").press("ArrowDown");
  await expectTexts(details.locator("h3")).toEqual(["broken failed"]);
  await page.keyboard.press("Escape");

  await button("Worst first").click();
  await expectFirst().toEqual(["quick1", "quick2", "quick3"]);
  await page.getByLabel("Filter rows").fill("O");
  await expectTexts(names).toEqual(["slow", "broken"]);
  await button("Critical path").click();
  await expectTexts(names).toEqual(["slow"]);
});

test("any card can fill the window, until Escape", async () => {
  const { page, card, button } = await show(quietApp().use({ name: "db" }));
  const regions = page.getByRole("region");
  for (const title of [
    "Problems",
    "Graph",
    "Waiting for",
    "Errors",
    "Waterfall",
    "Config",
    "Event log",
  ]) {
    await button(`Fill the window with ${title}`).press("Enter");
    await expectLabels(regions).toEqual([title]);
    const { width, height } = await card(title).boundingBox();
    expect([width > 1400, height > 800]).toEqual([true, true]);
    await page.keyboard.press("Escape");
    await expect.poll(() => regions.count()).toBe(7);
  }
});
