import { expect, test } from "vitest";
import { startScript } from "../support/processes.js";

/** A service with a value, a cleanup, a check and a task. It fails to start where `fails` says so. */
const busyService = (fails) => `start({ defer, task, check }) {
  step();
  if (${fails}) throw new Error("no");
  const value = Array(100).fill(count);
  defer(() => value); check(() => value);
  task((signal) => new Promise((resolve) => (signal.onabort = resolve)));
  return value;
}`;
const again = (work) => `for (;;) { ${work}; await new Promise(setImmediate); }`;
const KEEP_ALIVE = "setInterval(() => {}, 1000);";

// Within the first steps the app's bounded history is full. A refresh or a restart adds ten events to it.
test.each([
  [
    "retries",
    1500,
    "start() { step(); throw new Error('no'); }, retry: { attempts: Infinity, delay: 0 }",
    "",
  ],
  [
    "restarts of a task",
    1500,
    "start: ({ task }) => task(() => { step(); throw new Error('no'); }), retry: { attempts: Infinity, delay: 0 }",
    "",
  ],
  [
    "checks",
    1500,
    "start({ check }) { for (let n = 0; n < 20; n++) check(() => (step(), count % 3 > 0), { every: 1 }); }",
    KEEP_ALIVE,
  ],
  ["refreshes", 400, busyService("count % 5 === 0"), again("await db.refresh(app)")],
  ["restarts", 150, busyService("count % 5 === 0"), again("await db.restart(app)")],
  [
    "failed refreshes",
    150,
    `${busyService("count > 1")}, retry: { attempts: Infinity, delay: 0 }`,
    `await app.reached("running"); ${again(`if (count % 5 === 1) app.set("db.n", count)`)}`,
  ],
  [
    "switches",
    150,
    `${busyService(false)}, optional: true`,
    again(`app.set("db.enabled", health(app).services.db.state === "off")`),
  ],
  [
    "crashes of an optional service",
    150,
    "start: ({ task }) => task(() => { step(); throw new Error('no'); }), optional: true, retry: { delay: 0 }",
    KEEP_ALIVE,
  ],
  [
    "sub-apps",
    500,
    "start() {}",
    `const part = defineService({ name: "part", ${busyService("count % 5 === 0")} });
    observe(app, () => {});
    ${again(`const child = Appcore().on("error", () => {}).use(part);
      app.use(child);
      await child.reached("running").catch(() => {});
      await child.stop()`)}`,
  ],
])("ten times the %s leaves the heap flat", async (_, steps, fields, drive) => {
  const source = `
    import Appcore, { defineService, health } from "appcore";
    import { observe } from "appcore/inspect";
    const heap = () => (gc(), process.memoryUsage().heapUsed);
    let count = 0, early;
    function step() {
      if (++count === ${steps}) early = heap();
      if (count === ${steps * 10}) process.exit(void console.log(heap() - early));
      return count;
    }
    const db = defineService({ name: "db", refreshable: true, ${fields} });
    const web = defineService({ name: "web", needs: { db }, refreshable: true, optional: db.optional, start() {} });
    const app = Appcore().use(web);
    ${drive}`;
  const { stdout } = await startScript(source, {
    env: { NODE_OPTIONS: "--expose-gc --no-warnings" },
  }).exited;
  // Compiled code alone may add most of a megabyte. Each instance that was kept would add ten kilobytes.
  expect(parseInt(stdout)).toBeLessThan(2_000_000);
});
