import { health } from "appcore";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { z } from "zod";
import { rejectionOf, sleep } from "../support/apps.js";
import { startScript } from "../support/processes.js";
import { pass, throwing } from "../support/services.js";
import { running } from "./runningApp.js";

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

test("an optional pool keeps its working password, although its user is not refreshable", async () => {
  const { app, db, worker } = await running(({ optional }) => {
    const db = optional("db", {
      refreshable: true,
      config: z.object({ password: z.string().default("old") }),
      start: ({ config, check }) => (check(() => config.password !== "wrong"), config.password),
    });
    return { db, worker: optional("worker", { needs: { db }, start: ({ needs }) => needs.db }) };
  });
  app.set("db.password", "wrong");
  await pass(6000);
  expect([db.get(app), worker.get(app)]).toEqual(["old", "old"]);
  app.set("db.password", "new");
  await pass(1000);
  expect([db.get(app), worker.get(app), health(app).status]).toEqual(["new", "new", "up"]);
});

test("an unhealthy optional user has its whole stopTimeout before its need closes", async () => {
  const { app, log } = await running(
    ({ optional, service, log }) => ({
      mail: optional("mail", {
        needs: { db: service("db") },
        start({ check, defer }) {
          check(() => false);
          defer(() => sleep(5000).then(() => log.push("written")));
        },
      }),
    }),
    { lifecycle: { stopTimeout: 6000, shutdownTimeout: 8000 } },
  );
  await pass(5000);
  expect(health(app).services.mail.state).toBe("unhealthy");
  const stopped = app.stop();
  await pass(8000);
  await stopped;
  expect(log.slice(-3)).toEqual(["written", "-mail1", "-db1"]);
});

describe("ready, for an optional service that is waiting", () => {
  test("rejects when a need of its need fails for good, and waits for that one's restart", async () => {
    let start = throwing("refused");
    const { app, db, view } = await running(({ optional }) => {
      const db = optional("db", { retry: { attempts: 3 }, start: () => start() });
      return {
        db,
        view: optional("view", { needs: { cache: optional("cache", { needs: { db } }) } }),
      };
    });
    const rejection = rejectionOf(view.ready(app));
    await pass(1000);
    expect(await rejection).toMatchObject({
      message: 'Service "view" has no value: service "db" has failed: refused',
      cause: { message: "refused" },
    });
    start = () => sleep(100);
    void db.restart(app);
    const value = view.ready(app);
    await pass(1000);
    expect(await value).toBe("view1");
  });

  test("rejects when its after names nobody, until that plugin is added", async () => {
    const { app, optional } = await running(({ service }) => ({ db: service("db") }));
    const cache = optional("cache", { after: ["tunnel"] });
    const rejection = rejectionOf(cache.ready(app));
    await pass(10);
    expect((await rejection).cause.code).toBe("APPCORE_MISSING_PLUGIN");
    app.use({ name: "tunnel", start: () => sleep(100) });
    const value = cache.ready(app);
    await pass(200);
    expect(await value).toBe("cache1");
  });
});

test.each([
  ["refresh", "optional: false", "true", 1],
  ["restart", "optional: true", "true", 1],
  ["restart", "optional: true", "false", 0],
])(
  "a cleanup fails in a %s, with %s and a check that gives %s: exit code %i",
  async (kind, field, passes, code) => {
    vi.useRealTimers();
    const exit = await startScript(`
    import Appcore, { defineService, health } from "appcore";
    import { run } from "appcore/node";
    import { setTimeout as sleep } from "node:timers/promises";
    let count = 0;
    const mail = defineService({ name: "mail", refreshable: true, ${field}, start({ check, defer }) {
      if (++count > 1) return;
      check(() => ${passes}, { every: 10 });
      defer(() => { throw new Error("3 mails were not sent"); });
    } });
    const app = await run(Appcore().use(mail));
    while (!${passes} && health(app).status !== "degraded") await sleep(5);
    await mail.${kind}(app);
    await sleep(20);
    console.log(health(app).status);`).exited;
    expect(exit).toMatchObject({ code, stdout: "up\n" });
    expect(exit.stderr).toContain("3 mails were not sent");
    expect(exit.stderr.includes('a cleanup of service "mail" failed earlier')).toBe(code === 1);
  },
);

test.each([
  ["ready", "optional: true, start() { if (++count < 3) throw new Error('no'); return true; }"],
  ["refresh", "refreshable: true, start({ check }) { check(() => ++count !== 2); }"],
])("a job that awaits %s is not taken for stuck in a pause", async (method, fields) => {
  vi.useRealTimers();
  const exit = await startScript(`
    import Appcore, { defineService } from "appcore";
    import { run } from "appcore/node";
    let count = 0;
    const db = defineService({ name: "db", ${fields} });
    const web = defineService({ name: "web", ${method === "ready" ? "wants: { db }," : ""} start() {} });
    run(Appcore().use(db, web), { job: async (app) => console.log(await db.${method}(app)) });`)
    .exited;
  expect(exit).toMatchObject({ code: 0, stdout: "true\n" });
});
