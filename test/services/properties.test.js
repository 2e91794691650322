import { setImmediate as nextTask } from "node:timers/promises";
import { expect, onTestFinished, test, vi } from "vitest";
import { startScript } from "../support/processes.js";
import { gatherWarnings } from "../support/services.js";
import { runSchedule } from "./randomSchedule.js";

/** For a longer run: SCHEDULES=100000 npm test -- test/services/properties */
const SCHEDULES = Number(process.env.SCHEDULES ?? 1000);

test(
  `${SCHEDULES} random graphs and schedules break no rule`,
  async () => {
    vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout", "Date", "performance"] });
    onTestFinished(() => vi.useRealTimers());
    const warnings = gatherWarnings();
    const totals = { faults: 0, cleanups: 0, refreshes: 0 };
    for (let seed = 0; seed < SCHEDULES; seed++) {
      const { broken, ...counts } = await runSchedule(seed, warnings);
      expect({ seed, broken }).toEqual({ seed, broken: [] });
      for (const name of Object.keys(totals)) totals[name] += counts[name];
      process.emitWarning.mockClear();
      await nextTask();
    }
    // Schedules in which nothing happens would prove nothing.
    for (const total of Object.values(totals)) expect(total).toBeGreaterThan(SCHEDULES / 10);
  },
  60_000 + SCHEDULES * 100,
);

test.each([
  [
    "retries",
    "start() { step(); throw new Error('no'); }, retry: { attempts: Infinity, delay: 0 }",
    "",
  ],
  [
    "restarts of a task",
    "start: ({ task }) => task(() => { step(); throw new Error('no'); }), retry: { attempts: Infinity, delay: 0 }",
    "",
  ],
  [
    "checks",
    "start({ check }) { for (let n = 0; n < 20; n++) check(() => (step(), count % 3 > 0), { every: 1 }); }",
    "setInterval(() => {}, 1000);",
  ],
  [
    "refreshes",
    `start({ defer, task, check }) {
      if (step() % 5 === 0) throw new Error("no");
      const value = Array(100).fill(count);
      defer(() => value); check(() => value);
      task((signal) => new Promise((resolve) => (signal.onabort = resolve)));
      return value;
    }`,
    "for (let n = 0; n < 1e5; n++) { await db.refresh(app); await new Promise(setImmediate); }",
  ],
])("ten times the %s leaves the heap flat", async (kind, fields, drive) => {
  // By then the app's bounded history is full. A refresh adds ten events to it.
  const steps = kind === "refreshes" ? 400 : 1500;
  const source = `
    import Appcore, { defineService } from "appcore";
    const heap = () => (gc(), process.memoryUsage().heapUsed);
    let count = 0, early;
    function step() {
      if (++count === ${steps}) early = heap();
      if (count === ${steps * 10}) process.exit(void console.log(heap() - early));
      return count;
    }
    const db = defineService({ name: "db", refreshable: true, ${fields} });
    const app = Appcore().use(defineService({ name: "web", needs: { db }, refreshable: true, start() {} }));
    ${drive}`;
  const { stdout } = await startScript(source, {
    env: { NODE_OPTIONS: "--expose-gc --no-warnings" },
  }).exited;
  // Compiled code alone may add most of a megabyte. Instances that were kept would add fifty.
  expect(parseInt(stdout)).toBeLessThan(2_000_000);
});
