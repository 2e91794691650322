import Appcore, { defineService } from "appcore";
import { observe } from "appcore/inspect";
import { expect, onTestFinished, test, vi } from "vitest";
import { healthMarks } from "../../visualizer/model/healthMarks.ts";
import { Recording } from "../../visualizer/model/Recording.ts";

/** What a page that stayed open knows of an app with one service, after an hour. */
async function afterAnHour(definition) {
  vi.useFakeTimers({ toFake: ["Date", "setTimeout", "clearTimeout"] });
  onTestFinished(() => vi.useRealTimers());
  const app = Appcore().use(defineService({ name: "redis", ...definition }));
  onTestFinished(() => app.stop());
  const recording = new Recording();
  observe(app, (event) => recording.take(event));
  await app.reached("running");
  await vi.advanceTimersByTimeAsync(3_600_000);

  const { root } = recording;
  return {
    rows: root.log.filter(({ type }) => type !== "transition").map(({ text }) => text),
    conditions: healthMarks(root, "redis", Infinity).map(({ kind }) => kind),
  };
}

test("an hour of failing checks takes the rows of the first", async () => {
  let runs = 0;
  const ping = () => Promise.reject(`run ${++runs}`);
  const start = ({ check }) => check(ping, { every: 20_000 });
  const { rows, conditions } = await afterAnHour({ start });
  expect(runs).toBe(180);
  expect(rows).toEqual([
    ...["waiting", "starting", "up", "unhealthy"].map((state) => `redis ${state}`),
    expect.stringMatching(/: run 1$/),
  ]);
  expect(conditions).toEqual(["starting", "up", "unhealthy"]);
});

test("an hour of failing attempts takes the rows of the first", async () => {
  let runs = 0;
  const start = () => Promise.reject(`run ${++runs}`);
  const { rows, conditions } = await afterAnHour({ optional: true, start });
  expect(runs).toBeGreaterThan(100);
  expect(rows).toEqual(["redis waiting", "redis starting", expect.stringMatching(/: run 1$/)]);
  expect(conditions).toEqual(["starting", "retrying"]);
});
