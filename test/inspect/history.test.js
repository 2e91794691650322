import Appcore, { defineService } from "appcore";
import { observe } from "appcore/inspect";
import { expect, onTestFinished, test, vi } from "vitest";

const DAY = 24 * 60 * 60 * 1000;

function historyOf(app) {
  const events = [];
  observe(app, (event) => events.push(event))();
  return events;
}

/** A running app on a fake clock, with a service that runs `probe` once a minute. */
async function checkedApp(probe, config) {
  vi.useFakeTimers({ toFake: ["Date", "setTimeout", "clearTimeout"] });
  onTestFinished(() => vi.useRealTimers());
  const start = ({ check }) => check(probe, { every: 60_000 });
  const app = Appcore(config).use(defineService({ name: "redis", start }));
  onTestFinished(() => app.stop());
  return app.reached("running");
}

test("a day of failing checks leaves the start in the history, and the outage's true age", async () => {
  let runs = 0;
  const app = await checkedApp(() => Promise.reject(new Error(`run ${++runs}`)));
  const firstRun = Date.now() + 60_000;
  await vi.advanceTimersByTimeAsync(DAY);

  const events = historyOf(app);
  expect(events).toContainEqual(expect.objectContaining({ name: "redis", state: "starting" }));
  expect(events.length - events.findIndex(({ type }) => type === "gap")).toBe(1002);
  expect(events.at(-1).problems).toMatchObject([
    { code: "service.unhealthy", since: firstRun, error: { message: "run 1440" } },
  ]);
});

test("a check that flaps all day adds nothing to what is kept for good", async () => {
  let runs = 0;
  const app = await checkedApp(() => ++runs % 2 === 0);
  await vi.advanceTimersByTimeAsync(DAY);

  const events = historyOf(app);
  expect(events[events.findIndex(({ type }) => type === "gap") - 1].to).toBe("running");
});

test("a lasting problem stays masked when the history has lost the secret that it quotes", async () => {
  const app = await checkedApp(() => Promise.reject(new Error("first-secret-1 is bad")));
  app.set("auth.token", "first-secret-1");
  await vi.advanceTimersByTimeAsync(60_000);
  app.set("auth.token", "second-secret-2");
  await vi.advanceTimersByTimeAsync(DAY);

  const events = historyOf(app);
  expect(events.at(-1).problems[0].error.message).toBe("******** is bad");
  expect(JSON.stringify(events)).not.toContain("first-secret-1");
});
