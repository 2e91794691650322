import Appcore, { defineService } from "appcore";
import { observe } from "appcore/inspect";
import { expect, onTestFinished, test, vi } from "vitest";
import { healthOverTime } from "../../visualizer/model/healthOverTime.ts";
import { Recording } from "../../visualizer/model/Recording.ts";

/** What a page that stayed open knows of a service, after a day in which `probe` ran every 20 s. */
async function afterADay(probe) {
  vi.useFakeTimers({ toFake: ["Date", "setTimeout", "clearTimeout"] });
  onTestFinished(() => vi.useRealTimers());
  const start = ({ check }) => check(probe, { every: 20_000 });
  const app = Appcore().use(defineService({ name: "redis", start }));
  onTestFinished(() => app.stop());
  const recording = new Recording();
  observe(app, (event) => recording.take(event));
  await app.reached("running");
  await vi.advanceTimersByTimeAsync(24 * 3_600_000);

  const { history, services } = recording.root;
  const entries = services.entriesUpTo("redis", Infinity);
  const conditions = healthOverTime(entries).periods.map(({ condition }) => condition);
  return { rows: history.entries, entries, conditions };
}

const START = ["redis waiting", "redis starting", "redis up", "startup → ready", "ready → running"];

test("on an open page, a day of failing checks takes one row", async () => {
  let runs = 0;
  const { rows, entries, conditions } = await afterADay(() => Promise.reject(`run ${++runs}`));
  expect(rows.map(({ line }) => line.text)).toEqual([...START, "redis check failed: run 1"]);
  expect(rows.at(-1).count).toBe(4320);
  expect(entries.length).toBeLessThan(100);
  expect(conditions).toEqual(["starting", "up", "unhealthy"]);
});

test("a check that flaps all day leaves the start and the first failure, and the rest is bounded", async () => {
  let runs = 0;
  const probe = () => ++runs % 2 === 0 || Promise.reject(`run ${runs}`);
  const { rows, entries, conditions } = await afterADay(probe);
  expect(rows.slice(0, 6).map(({ line }) => line.text)).toEqual([
    ...START,
    "redis check failed: run 1",
  ]);
  expect(rows[6].dropped + rows.length - 6).toBe(4320);
  expect(Math.max(rows.length, entries.length)).toBeLessThan(4200);
  expect(conditions.filter((condition) => condition === "unknown")).toHaveLength(1);
});

test("an optional service that crashes and restarts in a loop takes no more rows than two rounds", async () => {
  vi.useFakeTimers({ toFake: ["Date", "setTimeout", "clearTimeout"] });
  onTestFinished(() => vi.useRealTimers());
  const start = ({ task }) => task(() => Promise.reject(new Error("crashed")));
  const app = Appcore().use(defineService({ name: "mail", optional: true, start }));
  const recording = new Recording();
  observe(app, (event) => recording.take(event));
  const { history, services, refreshes, timeline } = recording.root;
  await app.reached("running");
  while (services.statusAt("mail", Infinity).instance < 100)
    await vi.advanceTimersByTimeAsync(1000);
  vi.useRealTimers();
  await app.stop();

  const crashes = history.entries.filter(({ line }) => line.text.includes("task failed"));
  expect(crashes.map(({ count }) => count > 90)).toEqual([true]);
  expect(history.entries.length).toBeLessThan(25);
  expect(services.entriesUpTo("mail", Infinity).length).toBeLessThan(100);
  expect(timeline.named.get("mail").changes.length).toBeLessThanOrEqual(100);
  expect(refreshes.at(Infinity)).toEqual([]);
});
