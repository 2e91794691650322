// Faults that the random schedules of properties.test.js found or led to, each in its smallest form.
import { Appcore, health } from "appcore";
import { beforeEach, expect, test } from "vitest";
import { fromPromise } from "xstate";
import { z } from "zod";
import { deferred, heardApp, never, sleep } from "../support/apps.js";
import { gatherWarnings, loggedServices, throwing } from "../support/services.js";

let warnings, log, service;
beforeEach(() => {
  warnings = gatherWarnings();
  ({ log, service } = loggedServices());
});

const stateOf = (app, name) => health(app).services[name].state;
const config = z.object({ n: z.number().default(0) });

test("an invalid table holds back no change that was written with it", async () => {
  const db = service("db", { refreshable: true, config, start: ({ config }) => config });
  const web = service("web", { refreshable: true, config, needs: { db } });
  const app = await Appcore().use(web).reached("running");
  app.set({ db: { n: 1 }, web: { n: "one" } });
  await expect.poll(() => db.get(app)).toEqual({ n: 1 });
  await app.stop();
});

test.each(["before", "during"])(
  "a change lands once a user that crashed %s the refresh has been restarted",
  async (when) => {
    const crash = deferred();
    const db = service("db", {
      refreshable: true,
      config,
      start: async ({ config }, count) => (count === 2 && (crash.resolve(), await sleep()), config),
    });
    const worker = service("worker", {
      refreshable: true,
      needs: { db },
      start: ({ task }, count) =>
        void (count === 1 && task(() => crash.promise.then(throwing("no")))),
    });
    const app = await heardApp().app.use(worker).reached("running");
    if (when === "before") await (crash.resolve(), sleep());
    app.set("db.n", 1);
    await expect.poll(() => warnings.length).toBe(1);
    expect(db.get(app)).toEqual({ n: 0 });

    expect(await worker.restart(app)).toBe(true);
    await expect.poll(() => db.get(app)).toEqual({ n: 1 });
    expect(warnings.map(({ message }) => message)).toEqual([
      'The change of db.n has not reached service "db", because service "worker" is failed.',
    ]);
    await app.stop();
  },
);

test("a service without a schema follows a change that is taken back after it was replaced with its need", async () => {
  const held = deferred();
  const db = service("db", { refreshable: true, start: (_, count) => count === 2 && held.promise });
  const web = service("web", {
    refreshable: true,
    needs: { db },
    start({ app }) {
      const n = app.get("web.n");
      if (n === 1) app.set("web.n", 0);
      return { n };
    },
  });
  const app = await Appcore({ web: { n: 0 } })
    .use(web)
    .reached("running");
  const refreshed = db.refresh(app);
  await expect.poll(() => log).toContain("+db2");
  app.set("web.n", 1);
  held.resolve();
  expect(await refreshed).toBe(true);
  await expect.poll(() => web.get(app)).toEqual({ n: 0 });
  await app.stop();
});

test("a start whose actor has failed is awaited before its cleanups and the next attempt", async () => {
  const db = service("db", {
    retry: { attempts: 2, delay: 0 },
    async start({ spawn }, count) {
      if (count > 1) return;
      spawn(fromPromise(async () => throwing("no")()));
      await sleep(30);
      log.push("settled");
    },
  });
  const app = await Appcore().use(db).reached("running");
  expect(log).toEqual(["+db1", "settled", "-db1", "+db2"]);
  await app.stop();
});

test("an optional service that fails to stop in a restart makes the app degraded", async () => {
  const cache = service("cache", { optional: true, start: ({ defer }) => defer(throwing("no")) });
  const app = await Appcore().use(cache).reached("running");
  const seen = [];
  app.on("service:change", ({ state }) => state === "failed" && seen.push(health(app).status));
  await expect.poll(() => stateOf(app, "cache")).toBe("up");
  await cache.restart(app);
  expect(seen).toEqual(["degraded"]);
  await app.stop();
});

test("a listener may stop the app as a restart makes the new instances", async () => {
  const db = service("db");
  const app = await Appcore()
    .use(service("web", { needs: { db } }))
    .reached("running");
  app.on("service:change", ({ state }) => state === "waiting" && app.stop());
  expect(await db.restart(app)).toBe(false);
  await app.stop();
  expect(log).toEqual(["+db1", "+web1", "-web1", "-db1"]);
  expect([stateOf(app, "db"), stateOf(app, "web")]).toEqual(["skipped", "skipped"]);
});

test("a service that was waiting when a stop cut a restart short ends as skipped", async () => {
  const slow = service("slow", { optional: true, start: never, stopTimeout: 1 });
  const db = service("db", { start: ({ app, defer }) => defer(() => void app.stop()) });
  const user = service("user", { optional: true, needs: { db, slow } });
  const app = await Appcore().use(user).reached("running");
  expect(await db.restart(app)).toBe(false);
  await app.stop();
  expect(stateOf(app, "user")).toBe("skipped");
});
