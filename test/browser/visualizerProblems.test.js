import fs from "node:fs";
import { pathToFileURL } from "node:url";
import { defineService, health } from "appcore";
import { status } from "appcore/inspect";
import { prepare } from "appcore/node";
import { saveReport } from "appcore/visualizer";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { tempFolder } from "../support/folders.js";
import { startScript } from "../support/processes.js";
import { quietApp, served } from "../visualizer/readers.js";
import { heldTour } from "./heldTour.js";
import { expectLabels, expectTexts, useVisualizer } from "./visualizerPage.js";

const show = useVisualizer();
const like = (pattern) => expect.stringMatching(pattern);

/** Runs `play` on a fake clock that begins `ms` ago, and returns to the real one. */
async function inThePast(ms, play) {
  vi.useFakeTimers({ toFake: ["Date", "setTimeout", "clearTimeout"] });
  onTestFinished(() => vi.useRealTimers());
  vi.setSystemTime(Date.now() - ms);
  const app = await play();
  vi.useRealTimers();
  onTestFinished(() => app.stop().catch(() => {}));
  return app;
}

test("a broken config file is a problem from the break to the mending", async () => {
  const configFile = tempFolder({ "shop.toml": "port = 1\n" })("shop.toml");
  const app = await prepare({ configFile, environment: {} });
  onTestFinished(() => app.stop());
  app.on("config:error", () => {});
  const { headline, problems, earlier } = await show(app);

  fs.writeFileSync(configFile, "port = \n");
  expect(await app.reload()).toBe(false);
  await expectTexts(headline).toEqual(["Running, with 1 problem"]);
  await expectTexts(problems).toEqual([like(/^config refused for \d+ s .*shop\.toml/)]);

  fs.writeFileSync(configFile, "port = 1\n");
  await app.reload();
  await expectTexts(headline).toEqual(["Running, and all is well"]);
  // On a busy machine the load takes 2 s, and the slow start is an earlier problem too.
  await expectTexts(earlier.filter({ hasNotText: "was slow" })).toEqual([
    like(/^config was refused for /),
  ]);
});

describe("the last headline under run tells of", () => {
  async function lastView(work) {
    const view = await show(quietApp());
    const { printed, child, exited } = startScript(`
      import Appcore from "appcore";
      import { run } from "appcore/node";
      import { visualize } from "appcore/visualizer";
      const app = Appcore({ name: "shop" });
      const { url } = await visualize(app);
      process.stdin.on("data", () => { ${work} });
      await run(app);
      console.log(url);`);
    await view.page.goto((await printed(/http:\S+/))[0]);
    await expectTexts(view.headline).toEqual(["Running, and all is well"]);
    child.stdin.write("now");
    await exited;
    await expectTexts(view.link).toEqual(["Closed"]);
    return view;
  }

  test("a clean stop", async () => {
    const { headline } = await lastView("app.stop()");
    await expectTexts(headline).toEqual([like(/^Stopped in /)]);
  });

  test("a crash", async () => {
    const { headline, problems } = await lastView('throw new Error("out of stock")');
    await expectTexts(headline).toEqual(["Crashed"]);
    await expectTexts(problems).toEqual([like(/^app crashed .*out of stock/)]);
  });

  test("a stop past shutdownTimeout", async () => {
    const { headline } = await lastView(
      'app.set("lifecycle.shutdownTimeout", 100).defer(() => new Promise(() => {})).stop()',
    );
    await expectTexts(headline).toEqual(["The stop ran out of time"]);
  });
});

test("the tour's slow stop names the cleanup, whom it holds up, and the deadline", async () => {
  const tour = heldTour();
  onTestFinished(tour.end);
  const { headline, problems } = await show(await tour.finish("start postgres").reached("running"));
  void tour.app.stop();
  await expectTexts(headline).toEqual(["Stopping, waiting for invoices"]);
  await expectTexts(problems).toEqual([
    like(/^stop .*slow for \d+ s .*"finishBatch".* Affects .*orders.* given up in [\dm ]+s\.$/),
  ]);
});

test("a late page and a report give an outage its true age, and hatch what was dropped", async () => {
  const link = { isUp: true };
  const app = await inThePast(25 * 60_000, async () => {
    const ping = () => link.isUp || Promise.reject(new Error("gone"));
    const start = ({ check }) => check(ping, { every: 500 });
    const app = await quietApp()
      .use(defineService({ name: "redis", start }))
      .reached("running");
    await vi.advanceTimersByTimeAsync(5 * 60_000 - 1);
    link.isUp = false;
    await vi.advanceTimersByTimeAsync(20 * 60_000);
    for (let n = 0; n < 1100; n++) app.set("n", n);
    return app;
  });
  const file = tempFolder()("report.html");
  await saveReport(app, file);
  const { page, url, problems, spans } = await show(app);
  for (const address of [url, pathToFileURL(file).href]) {
    await page.goto(address);
    await expectTexts(problems).toEqual([like(/^redis unhealthy for 2\d min /)]);
    await expectTexts(problems.locator(".why")).toEqual([status(app).problems[0].message]);
    await expectLabels(spans.first().locator("[data-mark]")).toEqual([
      like(/^start for /),
      like(/^unhealthy for /),
      like(/^unknown for 25m 0s/),
      like(/^up for /),
    ]);
  }
});

test("what happened in dropped history is given no time", async () => {
  const app = await inThePast(60_000, async () => {
    const start = () => Promise.reject(new Error("refused"));
    const mail = defineService({ name: "mail", optional: true, retry: { attempts: 1 }, start });
    const app = quietApp();
    const release = app.wait("migrations");
    for (let n = 0; n < 1100; n++) app.set("n", n);
    release();
    await app.use(mail).reached("running");
    await vi.advanceTimersByTimeAsync(20_000);
    for (let n = 0; n < 1100; n++) app.set("n", n);
    return app;
  });
  const { spans, services, button } = await show(app);
  await expectTexts(spans).toContain("migrations unknown");
  await button("Services").click();
  await expectTexts(services).toEqual([like(/^mail optional failed \d+ (s|min) #1 refused$/)]);
});

test("the latest row of the log stays selected while an outage goes on", async () => {
  let runs = 0;
  const ping = () => Promise.reject(new Error(`run ${++runs}`));
  const start = ({ check }) => check(ping, { every: 20 });
  const app = await quietApp()
    .use(defineService({ name: "redis", start }))
    .reached("running");
  onTestFinished(() => app.stop());
  const { entry, button } = await show(app);
  await entry(/"redis" .* run \d+$/).click();
  const runsBefore = runs;
  await expect.poll(() => runs).toBeGreaterThan(runsBefore + 1);
  app.set("later", true);
  await entry("later = true").waitFor();
  expect(await button("Back to live").count()).toBe(1);
});

test("a service that was failed for 8 s and then restarted is said to have been so", async () => {
  const app = await inThePast(10_000, async () => {
    let isDown = true;
    const start = () => isDown && Promise.reject(new Error("refused"));
    const mail = defineService({ name: "mail", optional: true, retry: { attempts: 1 }, start });
    const app = await quietApp().use(mail).reached("running");
    await vi.advanceTimersByTimeAsync(8000);
    expect(health(app).services.mail.state).toBe("failed");
    isDown = false;
    await Promise.all([mail.restart(app), vi.advanceTimersByTimeAsync(4)]);
    return app;
  });
  const { earlier } = await show(app);
  await expectTexts(earlier).toEqual([like(/^mail was failed for 8\.0 s .*refused$/)]);
});

test("a slow start that has ended is named after what it waited for longest", async () => {
  const app = await inThePast(10_000, async () => {
    const takes = (ms) => () => new Promise((resolve) => setTimeout(resolve, ms));
    const db = defineService({ name: "db", start: takes(5000) });
    const app = quietApp().use(defineService({ name: "web", needs: { db }, start: takes(1000) }));
    // No page is open during the start.
    await served(app);
    await vi.advanceTimersByTimeAsync(7000);
    return app;
  });
  const { earlier } = await show(app);
  await expectTexts(earlier).toEqual([like(/^start of db was slow for 6\.0 s .*"db"$/)]);
});

test("a layer is named as the source of its keys", async () => {
  const app = quietApp({ theme: "light" });
  app.setLayer("remote", { theme: "blue" });
  const { key, origin } = await show(app);
  await key(/^theme/).click();
  await expectTexts(origin).toEqual(['"blue" layer remote', like(/^"light" /)]);
});

test("a service that came late is in the graph, although its history was dropped", async () => {
  const app = await quietApp().reached("running");
  onTestFinished(() => app.stop());
  await defineService({ name: "chat", start() {} }).ready(app);
  for (let n = 0; n < 1100; n++) app.set("n", n);
  const { headline, node, details } = await show(app);
  await expectTexts(headline).toEqual(["Running, and all is well"]);
  await node("chat").click();
  await expectTexts(details).toEqual([like(/^chat up service Its start is in a part .* dropped/)]);
});

test("a service that follows another has a dashed edge to it", async () => {
  const db = defineService({ name: "db", start() {} });
  const worker = defineService({ name: "worker", follows: { db }, start() {} });
  const { page, node, detail } = await show(quietApp().use(worker));
  await node("worker").click();
  await expectTexts(detail("Follows")).toEqual([like(/ db$/)]);
  await expectTexts(detail("Needs")).toEqual([like(/ nothing$/)]);
  const drawn = await page.locator(".edges:not(.own, .critical)").getAttribute("class");
  expect(drawn).toBe("edges plain follows");
  await node("db").click();
  await expectTexts(detail("Followed by")).toEqual([like(/ worker$/)]);
});
