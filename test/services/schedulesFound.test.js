// Faults that the random schedules of properties.test.js found or led to, each in its smallest form.
import { Appcore, health } from "appcore";
import { observe } from "appcore/inspect";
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
  const cache = service("cache", {
    optional: true,
    start: ({ defer }, count) => void (count === 1 && defer(throwing("no"))),
  });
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

test("false stops a service though it came while its schema was answering", async () => {
  const app = await Appcore().reached("running");
  const switchOffOnce = () => log.length || app.set("session.enabled", false);
  const session = service("session", {
    optional: true,
    config: z.object({}).refine(switchOffOnce),
    start: () => void app.set("session.enabled", true),
  });
  app.use(session);
  await expect.poll(() => log).toEqual(["+session1", "-session1", "+session2"]);
  await app.stop();
});

test("a failed change that has been corrected meanwhile gives no warning", async () => {
  const db = service("db", {
    refreshable: true,
    config,
    async start({ app, config }) {
      if (config.n !== 1) return config;
      app.set("db.n", 2);
      await sleep();
      throw new Error("no");
    },
  });
  const app = await Appcore().use(db).reached("running");
  app.set("db.n", 1);
  await expect.poll(() => db.get(app)).toEqual({ n: 2 });
  expect(warnings).toEqual([]);
  await app.stop();
});

test("a refresh is answered if a restart that was planned with it leads to the app's stop", async () => {
  const [db, web] = [service("db"), service("web", { refreshable: true })];
  const app = await Appcore().use(db, web).reached("running");
  app.on("service:change", ({ state }) => state === "stopping" && app.stop());
  expect(await Promise.all([db.restart(app), web.refresh(app)])).toEqual([false, false]);
  await app.stop();
});

test.each([
  [false, "off"],
  [true, "up"],
])("a user that is added while enabled becomes %s ends up %s", async (enabled, state) => {
  const closed = deferred();
  const slow = service("slow", {
    optional: true,
    start: ({ defer }) => defer(() => closed.promise),
  });
  const session = service("session", { optional: true, needs: { slow } });
  const app = await Appcore({ session: { enabled: !enabled } })
    .use(session)
    .reached("running");
  await expect.poll(() => stateOf(app, "slow")).toBe("up");
  void slow.restart(app.set("session.enabled", enabled));
  await expect.poll(() => stateOf(app, "slow")).toBe("stopping");
  app.use(service("inbox", { optional: true, needs: { session } }));
  await sleep();
  closed.resolve();
  await expect.poll(() => stateOf(app, "inbox")).toBe(state);
  await app.stop();
});

test("a change that comes while a restart starts a service is a refresh, and no second restart", async () => {
  const db = service("db", {
    refreshable: true,
    config,
    start: async ({ app }, count) => void (count === 2 && (app.set("db.n", 1), await sleep(20))),
  });
  const app = await Appcore().use(db).reached("running");
  expect(await db.restart(app)).toBe(true);
  await expect.poll(() => log).toEqual(["+db1", "-db1", "+db2", "+db3", "-db2"]);
  await app.stop();
});

test.each([1, 2])(
  "a user that a restart brings up at attempt %i is not restarted for a change of its need",
  async (attempt) => {
    const last = attempt + 1;
    const [userIsUp, needIsStarting] = [deferred(), deferred()];
    const db = service("db", {
      refreshable: true,
      config,
      start: (_, count) => (count === 2 ? (needIsStarting.resolve(), userIsUp.promise) : undefined),
    });
    const web = service("web", {
      needs: { db },
      retry: { attempts: 3, delay: 0 },
      async start({ app }, count) {
        if (count > 1 && count < last) throw new Error("no");
        if (count !== last) return;
        app.set("db.n", 1);
        await Promise.race([needIsStarting.promise, sleep(20)]);
        setTimeout(userIsUp.resolve);
      },
    });
    const app = await Appcore().use(web).reached("running");
    await web.restart(app);
    await expect.poll(() => warnings.at(-1)?.message).toMatch('service "web" is not refreshable');
    expect([db.get(app), web.get(app)]).toEqual(["db1", `web${last}`]);
    await app.stop();
  },
);

test("a user that waits for a restart is skipped without an error if a drain cuts that short", async () => {
  const closed = deferred();
  const db = service("db", { start: ({ defer }) => defer(() => closed.promise) });
  const { app, heard } = heardApp({ lifecycle: { drainDelay: 50 } });
  await app.use(db).reached("running");
  const restarted = db.restart(app);
  await expect.poll(() => stateOf(app, "db")).toBe("stopping");
  app.use(service("web", { needs: { db } })).actor.send({ type: "drain" });
  expect(await restarted).toBe(false);
  closed.resolve();
  await app.reached("stopped");
  expect([heard, stateOf(app, "web")]).toEqual([[], "skipped"]);
});

test("an observer may stop the app as the users of a failed plugin are skipped", async () => {
  const { app, heard } = heardApp();
  observe(app, ({ type, state }) => type === "service" && state === "skipped" && void app.stop());
  const base = { name: "base", start: () => sleep().then(throwing("no")) };
  app.use(service("web", { after: ["base"] }), { name: "seed", needs: ["base"] }, base);
  await app.reached("stopped");
  expect(heard).toMatchObject([{ message: "no" }]);
});

test("a change may begin for a service that a restart has freed, before that restart has answered", async () => {
  const db = service("db", { refreshable: true });
  const web = service("web", { follows: { db }, start: (_, count) => count > 1 && sleep(20) });
  const app = await Appcore().use(web).reached("running");
  expect(await Promise.all([db.refresh(app), db.restart(app)])).toEqual([true, true]);
  await app.stop();
});

test("the end of one restart does not cost the answer of a later one", async () => {
  const db = service("db");
  const slow = service("slow", { needs: { db }, start: (_, count) => count === 2 && sleep(20) });
  const web = service("web", { needs: { db }, start: (_, count) => count === 3 && sleep(40) });
  const app = await Appcore().use(slow, web).reached("running");
  const first = db.restart(app);
  await new Promise((resolve) => app.once("service:change", resolve));
  expect([await web.restart(app), await first]).toEqual([true, true]);
  await app.stop();
});

test("a waiting service is skipped if an observer stops the app as a drain ends its restart", async () => {
  const drain = ({ app, defer }) => defer(() => app.actor.send({ type: "drain" }));
  const db = service("db", { start: drain });
  const user = service("user", { optional: true, needs: { db }, after: ["tunnel"] });
  const app = await Appcore({ lifecycle: { drainDelay: "1h" } })
    .use(user)
    .reached("running");
  observe(app, ({ type, state }) => type === "refresh" && state === "done" && void app.stop());
  expect(await db.restart(app)).toBe(false);
  await app.stop();
  expect(stateOf(app, "user")).toBe("skipped");
});

test("a start that throws after its actor has failed uses up one attempt, not two", async () => {
  let starts = 0;
  const feed = service("feed", {
    optional: true,
    retry: { attempts: 3, delay: 0 },
    async start({ spawn, signal }) {
      if (++starts === 3) return;
      spawn(fromPromise(async () => throwing("the actor failed")()));
      await new Promise((resolve) => signal.addEventListener("abort", resolve));
      throw new Error("the start failed too");
    },
  });
  const { app } = heardApp();
  await feed.ready(app);
  expect([starts, stateOf(app, "feed")]).toEqual([3, "up"]);
  await app.stop();
});

test("a restart whose user waits for a plugin that hangs holds up no later change", async () => {
  const db = service("db", { refreshable: true, config, start: ({ config }) => config });
  const app = await Appcore().use(db).reached("running");
  const tunnel = deferred();
  app.use({ name: "tunnel", start: () => tunnel.promise });
  app.use(service("web", { needs: { db }, after: ["tunnel"] }));
  const answers = [db.restart(app)];
  await expect.poll(() => log).toContain("+db2");
  answers.push(db.restart(app));
  await expect.poll(() => log).toContain("+db3");
  app.set("db.n", 1);
  await expect.poll(() => db.get(app)).toEqual({ n: 1 });
  tunnel.resolve();
  expect(await Promise.all(answers)).toEqual([true, true]);
  await app.stop();
});
