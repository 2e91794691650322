import { defineService, health } from "appcore";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { createMachine } from "xstate";
import { never, sleep } from "../support/apps.js";
import { startScript } from "../support/processes.js";
import { quietApp } from "../visualizer/readers.js";
import { axeFindings, expectTexts, tabTo, useVisualizer } from "./visualizerPage.js";

const show = useVisualizer();
const like = (pattern) => expect.stringMatching(pattern);
const PHONE = { viewport: { width: 320, height: 800 } };

function appWith(services, config) {
  const app = quietApp(config).use(...services);
  onTestFinished(() => app.stop().catch(() => {}));
  return app;
}

function silenceWarnings() {
  const warn = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
  onTestFinished(() => warn.mockRestore());
}

const plain = (name, options) => defineService({ name, start() {}, ...options });

/** A service whose check always throws the error given. */
function failing(name, error, options) {
  const ping = () => Promise.reject(error);
  return plain(name, { start: ({ check }) => check(ping, { every: 20, ...options }) });
}

describe("the problems", () => {
  test("give the whole reason as text, with its causes, and when the next attempt is", async () => {
    const reason = `<b>refused</b> ${"at length ".repeat(30)}by the server`;
    const cache = plain("cache", {
      optional: true,
      retry: { delay: 3_000_000, maxDelay: 3_000_000 },
      start: () => Promise.reject(new Error(reason, { cause: new Error("ECONNRESET") })),
    });
    const { page, problems, health, details } = await show(appWith([cache]));
    await expectTexts(health).toEqual(["degraded"]);
    await expectTexts(problems.locator(".why")).toEqual([
      `Optional service "cache" is down: ${reason} ← ECONNRESET`,
    ]);
    await expectTexts(problems.locator(".next")).toEqual([
      like(/^Attempt 2 follows in \d\d min\.$/),
    ]);
    expect(await page.locator("b").count()).toBe(0);
    await tabTo(page, "Problems and changes");
    await page.keyboard.press("Tab");
    await page.keyboard.press("Enter");
    await expectTexts(details.locator("h3")).toEqual(["cache retrying"]);
  });

  test("include a refresh that fails, whose later tries have no rows in the log", async () => {
    silenceWarnings();
    let starts = 0;
    const db = plain("db", {
      refreshable: true,
      retry: { attempts: 1000, delay: 20, maxDelay: 20 },
      start: ({ app }) =>
        (++starts && app.get("db.size") === 1) || Promise.reject(new Error("too large")),
    });
    const app = await appWith([db], { db: { size: 1 } }).reached("running");
    const { problems, entry, headline } = await show(app);
    app.set("db.size", 2);
    await expect.poll(() => starts).toBeGreaterThan(10);
    await expectTexts(problems).toEqual([
      like(/^change of db failing for \d+ s .*: too large \w+/),
    ]);
    await expectTexts(entry(/too large/)).toHaveLength(1);
    app.set("later", true);
    await entry("later = true").waitFor();
    await expectTexts(entry(/refresh of db starting/)).toHaveLength(1);
    app.set("db.size", 1);
    await expectTexts(headline).toEqual(["Running, and all is well"]);
  });

  test("of a failed start name the plugin", async () => {
    const app = quietApp().use(
      { name: "db", start: () => Promise.reject(new Error("refused")) },
      { name: "web", needs: ["db"] },
    );
    const { headline, problems, entry } = await show(app);
    await expectTexts(headline).toEqual(["The start failed"]);
    await expectTexts(problems).toEqual([like(/^start of db failed for \d+ s .*: refused/)]);
    await expectTexts(entry(/db failed/)).toEqual([like(/db failed: Error: refused$/)]);
  });

  test("include a sub-app that has failed, which only degrades its parent", async () => {
    const app = await appWith([]).reached("running");
    const { problems, health: shown } = await show(app);
    const db = plain("db", { start: () => Promise.reject(new Error("refused")) });
    await app.use(quietApp({ name: "jobs" }).use(db)).reached("running");
    await expectTexts(problems).toContainEqual(like(/^sub-app failed .*refused/));
    await expectTexts(shown).toEqual(["degraded"]);
    expect(health(app).status).toBe("degraded");
  });

  test("of a sub-app go when its parent forgets it", async () => {
    const jobs = quietApp({ name: "jobs" }).use(failing("db", new Error("gone")));
    const { page, problems, health } = await show(appWith([jobs]));
    await expectTexts(problems).toEqual([like(/^jobs\/db unhealthy/)]);
    await jobs.stop();
    await expectTexts(problems).toEqual([]);
    await expectTexts(health).toEqual(["up"]);
    await expectTexts(page.getByRole("navigation")).toEqual([]);
  });
});

test("the page's health is that of health(app), also while run waits for a late plugin", async () => {
  const { page, health: shown } = await show(quietApp());
  const program = startScript(`
    import Appcore, { health } from "appcore";
    import { run } from "appcore/node";
    import { visualize } from "appcore/visualizer";
    const app = Appcore();
    const { url } = await visualize(app);
    await app.reached("running");
    app.use({ name: "late", start: () => new Promise((resolve) => process.stdin.once("data", resolve)) });
    void run(app).then(() => console.log("then", health(app).status));
    await new Promise((resolve) => setTimeout(resolve, 50));
    // The event that began the wait is pushed out of the history.
    for (let n = 0; n < 1100; n++) app.set("n", n);
    console.log("first", health(app).status, url);`);
  const [, first, url] = await program.printed(/first (\w+) (\S+)/);
  await page.goto(url);
  expect(first).toBe("starting");
  await expectTexts(shown).toEqual(["starting"]);
  program.child.stdin.write("go");
  await program.printed("then up");
  await expectTexts(shown).toEqual(["up"]);
});

describe("the table", () => {
  async function shop(options) {
    const services = [
      plain("p10"),
      plain("p2", { refreshable: true }),
      failing("redis", new Error("gone")),
    ];
    const app = await appWith([...services, plain("geo", { optional: true })], {
      geo: { enabled: false },
    }).reached("running");
    await expect.poll(() => health(app).status).toBe("unhealthy");
    // The two changes must not fall into the same millisecond.
    await sleep(5);
    await services[1].refresh(app);
    return show(app, options);
  }

  test("is sorted and worked by keyboard alone", async () => {
    const { page, services, button, details } = await shop();
    await button("Services").press("Enter");
    const expectOrder = () => expectTexts(services.locator("strong"));
    await expectOrder().toEqual(["redis", "p2", "p10", "geo"]);
    for (const [column, order] of [
      ["Service", ["geo", "p2", "p10", "redis"]],
      ["Service", ["redis", "p10", "p2", "geo"]],
      ["Instance", ["p2", "redis", "geo", "p10"]],
      ["Last error", ["redis", "geo", "p2", "p10"]],
      ["Since", ["p2", "redis", expect.anything(), expect.anything()]],
    ]) {
      await button(column).press("Enter");
      await expectOrder().toEqual(order);
    }
    await expectTexts(page.locator("[aria-sort]")).toEqual(["Since"]);
    await page.getByRole("grid").focus();
    for (const name of ["p2", "redis"]) {
      await page.keyboard.press("ArrowDown");
      await expectTexts(details.locator("h3 strong")).toEqual([name]);
    }
  });

  test.each(["light", "dark"])(
    "is the first view on a phone, and fits in %s",
    async (colorScheme) => {
      const { page, services, graph } = await shop({ ...PHONE, colorScheme });
      await expectTexts(services).toEqual([
        like(/^redis unhealthy \d+ s #1 .*gone$/),
        like(/^p2 up \d+ s #2$/),
        like(/^p10 up /),
        like(/^geo optional off /),
      ]);
      expect(await graph.count()).toBe(0);
      expect(await axeFindings(page)).toEqual([]);
      const overflowing = await page
        .locator(".view, .card-head, .notices, .service-table .row")
        .evaluateAll((all) => all.filter((one) => one.scrollWidth > one.clientWidth).length);
      expect(overflowing).toBe(0);
    },
  );
});

test("a spawned machine is drawn in each of its parallel states, without its context", async () => {
  const machine = createMachine({
    type: "parallel",
    context: { customer: "private-1" },
    states: {
      link: { initial: "down", states: { down: { on: { open: "open" } }, open: {} } },
      queue: { initial: "empty", states: { empty: { on: { push: "empty" } } } },
    },
  });
  const sync = plain("sync", { start: ({ spawn }) => spawn(machine, { id: "line" }) });
  const app = await appWith([sync]).reached("running");
  const { page, node, detail, entry } = await show(app);
  await node("sync").click();
  const active = () => detail("Actors").locator("[data-active]:not(.compound)").allTextContents();
  await expect.poll(active).toEqual(["down", "empty"]);
  sync.get(app).send({ type: "open", by: "private-2" });
  await expect.poll(active).toEqual(["open", "empty"]);
  expect(await page.content()).not.toContain("private-");
  await entry("ready → running").click();
  await expect.poll(active).toEqual(["down", "empty"]);
});

test("with showContext, its context and its last event are shown, masked", async () => {
  const machine = createMachine({
    context: { user: "ada", password: "private-1" },
    initial: "out",
    states: { out: { on: { logIn: "in" } }, in: {} },
  });
  const auth = plain("auth", { start: ({ spawn }) => spawn(machine, { showContext: true }) });
  const app = await appWith([auth]).reached("running");
  const { node, detail } = await show(app);
  await node("auth").click();
  auth.get(app).send({ type: "logIn", from: "home", token: "private-2" });
  await expectTexts(detail("Actors").locator("pre")).toEqual([
    '{ "user": "ada", "password": "********" }',
    '{ "from": "home", "token": "********" }',
  ]);
});

test("1,000 services, half of them failing, need few elements, and all can be reached", async () => {
  const services = Array.from({ length: 1000 }, (_, n) =>
    plain(`s${n}`, {
      optional: true,
      retry: { delay: 600_000, maxDelay: 600_000 },
      start: () => (n % 2 ? Promise.reject(new Error(`down ${n}`)) : n ? n : never()),
    }),
  );
  const view = await show(appWith(services, { lifecycle: { stopTimeout: 10 } }));
  await expectTexts(view.headline).toEqual(["Running, with 500 problems"]);
  await view.button("Services").click();
  await view.table.press("End");
  await expectTexts(view.details.locator("h3")).toEqual(["s998 up"]);
  expect(await view.page.locator("*").count()).toBeLessThan(1500);
});
