import { setImmediate as nextTask, setTimeout as sleep } from "node:timers/promises";
import { install } from "@sinonjs/fake-timers";
import { prepare } from "appcore/node";
import { expect, onTestFinished, test } from "vitest";
import { gatherWarnings } from "../support/services.js";
import { runSchedule } from "./schedules/runSchedule.js";

/** For a longer run: SCHEDULES=50000 FIRST_SEED=50000 npm test -- test/services/properties */
const SCHEDULES = Number(process.env.SCHEDULES ?? 1000);
const FIRST_SEED = Number(process.env.FIRST_SEED ?? 0);

/** Schedules in which nothing happens would prove nothing. Each of these must come in 1 of 200. */
const MUST_HAPPEN = [
  ...["needs", "after", "a plain plugin", "a chain", "wants", "a mount"].map(
    (edge) => `a stop is ordered by ${edge}`,
  ),
  ...["start", "cleanup", "task", "check", "actor"].map((what) => `${what} throws`),
  ...["off", "retrying", "skipped", "failed"].map((state) => `a service is ${state}`),
  ...["undoing", "pausing", "retiring"].map((state) => `a refresh is ${state}`),
  ...["up", "starting", "degraded", "unhealthy", "failed", "draining"].map(
    (status) => `health is ${status}`,
  ),
  ...[
    "refresh() gives true",
    "refresh() gives false",
    "restart() gives true",
    "restart() gives false",
  ],
  ...[
    "stop.slow",
    "task.recovered",
    "actor.failed",
    "a table is refused",
    "a switch ends an instance",
  ],
  ...["wants closes a cycle", "a sub-app is forgotten", "a service comes late", "an app heals"],
  ...["the app has a loader", "the app is supervised", "a schema hangs", "a task is paused"],
  "an observer stops the app",
];

test(
  `${SCHEDULES} random graphs and schedules break no rule`,
  async () => {
    // On some systems the first load imports a module, which no fake clock would wait for.
    await (await prepare({ application: { name: "schedule" }, acquirer: () => ({}) })).stop();
    // The last real timer of that app must not meet the fake clock.
    await sleep(1);
    const clock = install({ toFake: ["setTimeout", "clearTimeout", "Date", "performance"] });
    onTestFinished(() => clock.uninstall());
    const warnings = gatherWarnings();
    const counts = new Map(MUST_HAPPEN.map((what) => [what, 0]));
    for (let seed = FIRST_SEED; seed < FIRST_SEED + SCHEDULES; seed++) {
      const { broken, happened } = await runSchedule(seed, clock, warnings);
      expect({ seed, broken }).toEqual({ seed, broken: [] });
      for (const what of happened) if (counts.has(what)) counts.set(what, counts.get(what) + 1);
      process.emitWarning.mockClear();
      await nextTask();
    }
    expect([...counts].filter(([, count]) => count < Math.floor(SCHEDULES / 200))).toEqual([]);
  },
  120_000 + SCHEDULES * 100,
);
