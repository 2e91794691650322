import { status } from "appcore/inspect";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { z } from "zod";
import { sleep } from "../support/apps.js";
import { aborted, gatherEvents, pass, throwing } from "../support/services.js";
import { running } from "./runningApp.js";

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

const problemsOf = (app) => status(app).problems;

test("an outage is one problem, with its cause, whom it affects and what happens next", async () => {
  let isUp = false;
  const { app } = await running(({ optional, service }) => {
    const mail = optional("mail", { start: () => isUp || throwing("refused")() });
    return {
      web: service("web", { wants: { mail } }),
      report: optional("report", { needs: { digest: optional("digest", { needs: { mail } }) } }),
    };
  });
  const [{ since }] = problemsOf(app);
  await pass(60_000);
  expect(problemsOf(app)).toMatchObject([
    {
      code: "service.retrying",
      service: "mail",
      message: 'Optional service "mail" is down: refused',
      affects: ["web", "digest", "report"],
      next: expect.stringMatching(/^Attempt \d+ follows/),
      since,
    },
  ]);
  isUp = true;
  await pass(5000);
  expect(problemsOf(app)).toEqual([]);
});

test("so is a crash loop, until an instance has lasted for 5 s", async () => {
  const start = ({ task }, count) =>
    task(count < 6 ? () => sleep(10).then(throwing("lost")) : aborted);
  const { app } = await running(({ optional }) => ({ feed: optional("feed", { start }) }));
  const events = gatherEvents(app);
  await pass(10_000);
  const changes = events.flatMap(({ type, change }) => (type === "problem" ? change : []));
  expect(changes.filter((change) => change !== "update")).toEqual(["begin", "end"]);
});

test.each([
  ["service.unhealthy", ({ check }) => check(() => false)],
  ["service.degraded", ({ check }) => check(() => false, { critical: false })],
  ["service.failed", ({ task }) => task(throwing("lost"))],
])("a running service can have the problem %s", async (code, start) => {
  const { app } = await running(({ service }) => ({
    web: service("web", { needs: { db: service("db", { start }) } }),
  }));
  await pass(5000);
  expect(problemsOf(app)).toMatchObject([{ code, service: "db", affects: ["web"] }]);
});

test("a change that keeps failing is a problem until it is taken back", async () => {
  const config = z.object({ password: z.string().optional() });
  const start = ({ config }) => config.password && throwing("refused")();
  const { app } = await running(({ service }) => ({
    db: service("db", { refreshable: true, config, start }),
  }));
  app.set("db.password", "wrong-one");
  await pass(61_000);
  expect(problemsOf(app)).toMatchObject([
    { code: "change.failing", service: "db", next: expect.stringMatching(/^Try 3 follows/) },
  ]);
  app.unset("db");
  await pass();
  expect(problemsOf(app)).toEqual([]);
});

test("a secret that a schema has decoded is masked too", async () => {
  const config = z.object({ password: z.string().transform((text) => atob(text)) });
  const start = ({ config }) => throwing(`refused ${config.password}`)();
  const { app } = await running(({ optional }) => ({ db: optional("db", { config, start }) }), {
    db: { password: btoa("hunter2-s3cret") },
  });
  expect(problemsOf(app)[0].message).toBe('Optional service "db" is down: refused ********');
});

test("a slow stop of an instance names its cleanup, and whom it holds up", async () => {
  const start = ({ defer }, count) =>
    void (
      count === 1 &&
      defer(function flush() {
        return sleep(5000);
      })
    );
  const { app, web } = await running(({ service }) => ({
    web: service("web", { needs: { db: service("db") }, start }),
  }));
  void web.restart(app);
  await pass(2010);
  expect(problemsOf(app)).toMatchObject([
    { code: "service.stopping", message: expect.stringContaining('"flush"'), affects: ["db"] },
  ]);
  await pass(3000);
  expect(problemsOf(app)).toEqual([]);
});
