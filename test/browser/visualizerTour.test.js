// The app of `npm start -- --tour`, taken through its phases on each of the view's three surfaces.
import { pathToFileURL } from "node:url";
import { saveReport } from "appcore/visualizer";
import { expect, onTestFinished, test } from "vitest";
import { useBrowser } from "../support/browser.js";
import { tempFolder } from "../support/folders.js";
import { bundle, complaintsOf, servePages } from "../support/pages.js";
import { served } from "../visualizer/readers.js";
import { heldTour } from "./heldTour.js";
import { axeFindings, expectLabels, expectTexts, partsOf } from "./visualizerPage.js";

const openPage = useBrowser();
const like = (pattern) => expect.stringMatching(pattern);

function tourInNode() {
  const tour = heldTour();
  onTestFinished(tour.end);
  return tour;
}

/** Each shows a tour on a page, and returns `play`, which does something to it and shows the result. */
const SURFACES = {
  async "the live page"(page) {
    const tour = tourInNode();
    await page.goto((await served(tour.app)).url);
    return (step) => step(tour);
  },

  async "the panel"(page) {
    const script = await bundle(`
      import { mountPanel } from "appcore/panel";
      import { heldTour } from "./browser/heldTour.js";
      window.tour = heldTour();
      mountPanel(window.tour.app, document.querySelector("main"));`);
    const body = '<body style="margin: 0"><main style="height: 100vh"></main>';
    await page.goto(await servePages({ "/": { body, script } }));
    return (step) => page.evaluate(`(${step})(window.tour)`);
  },

  async "a saved report"(page) {
    const tour = tourInNode();
    const file = tempFolder()("report.html");
    return async (step) => {
      await step(tour);
      await saveReport(tour.app, file);
      await page.goto(pathToFileURL(file).href);
    };
  },
};

const PHASES = [start, outage, refresh, restart, stop];

test.each(Object.keys(SURFACES))("%s tells what is wrong in each phase", async (surface) => {
  const page = await openPage({ viewport: { width: 1440, height: 900 } });
  const complaints = complaintsOf(page);
  const play = await SURFACES[surface](page);
  for (const phase of PHASES) await phase(partsOf(page), play);
  expect(complaints).toEqual([]);
});

const rowOf = ({ spans }, name) => spans.filter({ hasText: new RegExp(`^${name}`) });

async function filterLog({ page, entry }, text) {
  await page.getByLabel("Filter events").fill(text);
  return entry();
}

async function start(view, play) {
  const { page, nodes, node, detail } = view;
  await play((tour) => tour.until({ search: "up", catalog: "waiting", suggest: "up" }));
  await expectTexts(view.headline).toEqual(["Starting, waiting for postgres"]);

  await play((tour) => tour.finish("start postgres").reached("running"));
  await expectTexts(view.headline).toEqual(["Running, and all is well"]);
  await expectTexts(view.earlier).toContainEqual(
    like(/^search was retrying for .* elected a leader/),
  );

  // Every name can be read, and nothing overlaps.
  await expectLabels(nodes).toHaveLength(25);
  const frame = await view.graph.boundingBox();
  const boxes = await nodes.evaluateAll((all) =>
    all.map((one) => ({
      ...one.getBoundingClientRect().toJSON(),
      scale: one.getBoundingClientRect().width / one.offsetWidth,
      isCut: [...one.children].some((part) => part.scrollWidth > part.clientWidth),
    })),
  );
  const overlap = (a, b) =>
    a !== b && a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
  const isOutside = ({ left, right, top, bottom }) =>
    left < frame.x ||
    right > frame.x + frame.width ||
    top < frame.y ||
    bottom > frame.y + frame.height;
  expect(boxes.filter((box) => box.isCut || box.scale < 0.85 || isOutside(box))).toEqual([]);
  expect(boxes.filter((box) => boxes.some((other) => overlap(box, other)))).toEqual([]);

  await expectLabels(page.locator(".node[data-optional]")).toEqual([
    "geoip: off, optional",
    "suggest: up, optional",
  ]);
  expect(
    (await page.locator(".edges.wants:not(.own)").getAttribute("d")).match(/h3/g),
  ).toHaveLength(2);
  await node("catalog").click();
  await expectTexts(detail("Wants")).toEqual([like(/ suggest$/)]);
  await page.keyboard.press("Escape");
}

async function outage(view, play) {
  const { page, problems, services, node, detail } = view;
  await play(async ({ app, broken, services, until, failures }) => {
    app.error(new Error("Order 1042 has no address."));
    broken.add("mailer").add("redis");
    services.payments.get(app).send({ type: "trip", card: "4111-1111" });
    await until({ redis: "unhealthy", mailer: "unhealthy" });
    await failures("redis", 3);
  });
  await expectTexts(view.headline).toEqual(["Running, with 2 problems"]);
  await expectTexts(problems).toEqual([
    like(
      /^redis unhealthy for \d+ s .*"ping": connect ETIMEDOUT 10\.0\.3\.7:6379 Affects sessions, auth, cart, orders and 3 more\. It is checked every .* s\.$/,
    ),
    like(
      /^mailer degraded for \d+ s .* task .*: 421 Too many connections from this host, try again later Affects invoices\. It runs again/,
    ),
  ]);
  await expectTexts(view.errors).toEqual([like(/Order 1042 has no address/)]);
  const first = await problems.first().boundingBox();
  const error = await view.errors.locator(".message").boundingBox();
  expect([first.x < 20, first.y < 120, error.y < 560]).toEqual([true, true, true]);
  await expectLabels(page.locator(".node[data-affected]")).toHaveLength(7);

  await expectTexts(await filterLog(view, "6379")).toEqual([like(/problem .*"redis".*6379$/)]);
  // On a busy machine the start takes 2 s, and the problem of a slow start names postgres too.
  await expectTexts((await filterLog(view, "postgres")).filter({ hasNotText: "problem" })).toEqual(
    [
      "config .*",
      "service postgres waiting",
      "service postgres starting",
      "service postgres up",
    ].map((words) => like(`${words}$`)),
  );

  await node("payments").click();
  await expect
    .poll(() => detail("Actors").locator("[data-active]").allTextContents())
    .toEqual([like(/^(open|halfOpen|closed)$/)]);
  await expectTexts(await filterLog(view, "breaker")).toContainEqual(
    like(/payments \/ breaker in open, on trip$/),
  );
  expect(await page.content()).not.toContain("4111-1111");
  await view.button("Close the details").click();

  await view.button("Services").click();
  await expectTexts(services.first()).toEqual([
    like(/^redis unhealthy \d+ s #1 \d+ s ago: connect ETIMEDOUT 10\.0\.3\.7:6379$/),
  ]);
  expect(await axeFindings(page, "main")).toEqual([]);
  await view.button("Graph").click();
}

async function refresh(view, play) {
  const { changes, services, node } = view;
  await play(async ({ app, broken, hold, until, heard }) => {
    broken.delete("redis");
    await until({ redis: "up" });
    hold("start catalog");
    app.set("postgres.poolSize", 11);
    await Promise.all(["auth", "reports"].map((name) => heard({ name, instance: 2, state: "up" })));
  });
  await expectTexts(changes).toEqual([
    like(/^postgres refreshing for \d+ s New instances: 6 of 13 up, waiting for catalog\.$/),
  ]);
  await expectLabels(node("catalog")).toEqual(["catalog: up, #2 starting"]);
  await expectLabels(view.page.locator('.node[data-tone="busy"]')).toHaveLength(13);
  await expectLabels(rowOf(view, "redis").locator('[data-mark="unhealthy"]')).toEqual([
    like(/^unhealthy for /),
  ]);

  await play(({ finish, heard }) => {
    finish("start catalog");
    return heard({ name: "invoices", instance: 1, cause: "stop.waiting" });
  });
  await expectTexts(changes).toEqual([like(/^postgres refreshing .* old ones have ended\.$/)]);
  await expectTexts(await filterLog(view, "reports")).toEqual(
    expect.arrayContaining([like(/reports #2 took over$/), like(/reports #1 stopped$/)]),
  );
  await view.button("Services").click();
  await view.page.getByLabel("Find a plugin").fill("orders");
  await expectTexts(services).toEqual([
    like(/^orders up \d+ s #2$/),
    like(/^old orders finishing \d+ s #1 waits for its users to stop$/),
  ]);
  await expectLabels(services.locator('[data-mark="refresh"], [data-mark="finishing"]')).toEqual([
    like(/^#1 finishing for /),
    "refresh, #2 in use",
  ]);
  await view.page.getByLabel("Find a plugin").fill("");
  await view.button("Graph").click();
}

async function restart(view, play) {
  await play(async ({ app, broken, services, finish, heard }) => {
    finish("stop invoices");
    await heard({ type: "refresh", state: "done" });
    broken.add("suggest");
    await services.suggest.restart(app);
  });
  await expectTexts(view.problems).toContainEqual(
    like(/^suggest retrying .* connect ETIMEDOUT 10\.0\.5\.2:8500 Affects catalog\. Attempt \d+ /),
  );
  await expectLabels(rowOf(view, "suggest").locator('[data-mark="restart"]')).toEqual([
    "restart, #2 in use",
  ]);
}

async function stop(view, play) {
  await play(({ app, hold, until }) => {
    hold("stop invoices");
    void app.stop();
    return until({ invoices: "stopping", reports: "stopped", suggest: "stopped" });
  });
  await expectTexts(view.headline).toEqual(["Stopping, waiting for invoices"]);

  await play(async ({ finish }) => {
    await new Promise((resolve) => setTimeout(resolve, 300));
    await finish("stop invoices").stop();
  });
  await expectTexts(view.headline).toEqual([like(/^Stopped in [\d.]+ s/)]);
  // On a busy machine the outage outlasts the history that a report has.
  await expectTexts(view.earlier).toContainEqual(
    like(/^mailer (was degraded|had a problem) for .* 421 Too many/),
  );
  await expectTexts(view.sentence).toEqual([like(/^Stopped after .*invoices [\d.]+ s/)]);
  await expectTexts(view.spans.first()).toEqual([like(/^invoices ([3-9]\d\d ms|[\d.]+ s)$/)]);
}
