import { observe, status } from "appcore/inspect";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { deferred, heardApp } from "../support/apps.js";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const problemsOf = (app) => status(app).problems;
const takes = (ms) => () => new Promise((resolve) => setTimeout(resolve, ms));
const fail = (text) => {
  throw new Error(text);
};

test("a start is a problem from 2 s until it ends, and names what it waits for now", async () => {
  const { app } = heardApp();
  const [db, web] = [deferred(), deferred()];
  app.use(
    { name: "db", start: () => db.promise },
    { name: "web", needs: ["db"], start: () => web.promise },
  );
  await vi.advanceTimersByTimeAsync(1900);
  expect(problemsOf(app)).toEqual([]);
  await vi.advanceTimersByTimeAsync(100);
  expect(problemsOf(app)).toMatchObject([
    {
      code: "start.slow",
      service: "db",
      affects: ["web"],
      message: 'The start is waiting for plugin "db"',
    },
  ]);
  db.resolve();
  await vi.advanceTimersByTimeAsync(500);
  expect(problemsOf(app)).toMatchObject([{ code: "start.slow", service: "web", affects: [] }]);
  web.resolve();
  await vi.advanceTimersByTimeAsync(10);
  expect([app.state, problemsOf(app), vi.getTimerCount()]).toEqual(["running", [], 0]);
});

test.each([
  [5000, 1000, "db"],
  [1500, 1000, "db"],
  [1000, 3000, "web"],
])("after waits of %i and %i ms, a slow start ends under the name of %s", async (db, web, name) => {
  const { app } = heardApp();
  const ended = [];
  observe(app, ({ change, problem }) => change === "end" && ended.push(problem));
  app.use({ name: "db", start: takes(db) }, { name: "web", needs: ["db"], start: takes(web) });
  await vi.advanceTimersByTimeAsync(db + web + 10);
  expect(ended).toMatchObject([
    { service: name, message: `The start is waiting for plugin "${name}"` },
  ]);
});

test.each([
  [5000, 1000, "web"],
  [1500, 1000, "web"],
  [1000, 3000, "db"],
])("after waits of %i and %i ms, a slow stop ends under the name of %s", async (web, db, name) => {
  const { app } = heardApp();
  const ended = [];
  observe(app, ({ change, problem }) => change === "end" && ended.push(problem));
  app.use({ name: "db", stop: takes(db) }, { name: "web", needs: ["db"], stop: takes(web) });
  void app.stop();
  await vi.advanceTimersByTimeAsync(db + web + 10);
  expect(ended).toMatchObject([
    { service: name, message: `The stop is waiting for the cleanup of plugin "${name}"` },
  ]);
});

test("a slow start or stop has its true age, however late it is first asked for", async () => {
  const since = Date.now();
  const starting = heardApp().app.use(() => new Promise(() => {}));
  const stopping = heardApp().app.defer(() => new Promise(() => {}));
  await vi.advanceTimersByTimeAsync(1000);
  void stopping.stop();
  await vi.advanceTimersByTimeAsync(8000);
  expect([starting, stopping].flatMap(problemsOf)).toMatchObject([
    { code: "start.slow", since },
    { code: "stop.slow", since: since + 1000 },
  ]);
});

test("a slow stop names the cleanup and whom it holds up, and one that is cut off stays a problem", async () => {
  const { app } = heardApp({ lifecycle: { shutdownTimeout: "5s" } });
  const flush = () => new Promise(() => {});
  app.use(
    { name: "db", stop() {} },
    { name: "invoices", needs: ["db"], start: () => app.defer(flush) },
  );
  app.stop().catch(() => {});
  await vi.advanceTimersByTimeAsync(2000);
  expect(problemsOf(app)).toMatchObject([
    {
      code: "stop.slow",
      message: 'The stop is waiting for the cleanup "flush" of plugin "invoices"',
      service: "invoices",
      affects: ["db"],
    },
  ]);
  await vi.advanceTimersByTimeAsync(3000);
  expect(problemsOf(app)).toMatchObject([{ code: "stop.overdue" }]);
});

test("a failed start, and a cleanup that fails in its rollback, are problems", async () => {
  const { app } = heardApp();
  app.use(
    { name: "web", needs: ["db"] },
    { name: "log", stop: () => fail("full") },
    { name: "db", start: () => fail("refused") },
  );
  await vi.advanceTimersByTimeAsync(10);
  expect(problemsOf(app)).toMatchObject([
    {
      code: "start.failed",
      service: "db",
      affects: ["web"],
      message: "The app failed to start: refused",
    },
    { code: "stop.failed", service: "log", message: 'The stop of "log" has failed: full' },
  ]);
});
