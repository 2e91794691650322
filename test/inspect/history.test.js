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

test("a day of failing checks leaves the start and the first failure in the history", async () => {
  let runs = 0;
  const app = await checkedApp(() => Promise.reject(new Error(`run ${++runs}`)));
  await vi.advanceTimersByTimeAsync(DAY);

  const events = historyOf(app);
  const failures = events.filter(({ cause }) => cause === "check.failed");
  expect(events).toContainEqual(expect.objectContaining({ name: "redis", state: "starting" }));
  expect(failures.slice(0, 2).map(({ error }) => error.message)).toEqual(["run 1", "run 441"]);
  expect(failures).toHaveLength(1001);
  expect(events.find(({ type }) => type === "gap").dropped).toBe(439);
});

test("a check that flaps all day keeps its first failure and recovery, and no more", async () => {
  let runs = 0;
  const app = await checkedApp(() => ++runs % 2 === 0);
  await vi.advanceTimersByTimeAsync(DAY);

  const events = historyOf(app);
  const kept = events.slice(
    events.findIndex(({ to }) => to === "running") + 1,
    events.findIndex(({ type }) => type === "gap"),
  );
  expect(kept.map(({ cause }) => cause)).toEqual(["check.failed", "check.passed"]);
});

test("a kept failure stays masked when the history has lost the secret that it quotes", async () => {
  const app = await checkedApp(() => Promise.reject(new Error(`${app.get("auth.token")} is bad`)));
  app.set("auth.token", "first-secret-1");
  await vi.advanceTimersByTimeAsync(60_000);
  app.set("auth.token", "second-secret-2");
  await vi.advanceTimersByTimeAsync(DAY);

  const events = historyOf(app);
  expect(events.find(({ cause }) => cause === "check.failed").error.message).toBe(
    "******** is bad",
  );
  expect(JSON.stringify(events)).not.toContain("first-secret-1");
});
