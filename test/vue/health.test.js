import { Appcore, defineService, health } from "appcore";
import * as react from "appcore/react";
import { appcorePlugin, useHealth, useService } from "appcore/vue";
import { createElement } from "react";
import * as reactServer from "react-dom/server";
import { describe, expect, test } from "vitest";
import { createApp, createSSRApp, reactive, watch } from "vue";
import { renderToString } from "vue/server-renderer";
import { deferred, sleep } from "../support/apps.js";
import { startScript } from "../support/processes.js";
import { mountInMemory } from "./mountInMemory.js";

const plain = (name) => defineService({ name, start() {} });
const running = (...plugins) =>
  Appcore()
    .use(...plugins)
    .reached("running");

describe.each([
  ["in a component", (app, hook) => mountInMemory(appcorePlugin(app), hook).result],
  ["outside components", (app, hook) => createApp({}).use(appcorePlugin(app)).runWithContext(hook)],
])("%s", (_, call) => {
  /** Every value that a hook's result has had. */
  function follow(app, hook, read = (result) => result.value) {
    const result = call(app, hook);
    const seen = [];
    watch(
      () => read(result),
      (now) => seen.push(now),
      { flush: "sync", immediate: true },
    );
    return seen;
  }

  test("useHealth is health(app), and triggers only when that changes", async () => {
    const outage = new Error("timed out");
    let isWell = true;
    const probe = () => isWell || Promise.reject(outage);
    const app = await running(
      defineService({ name: "db", start: ({ check }) => check(probe, { every: 1 }) }),
    );
    const seen = follow(app, useHealth);
    app.set("title", "Sale").wait("lock")();
    await sleep();
    expect(seen).toEqual([health(app)]);
    isWell = false;
    await expect.poll(() => seen.at(-1).services.db.error).toBe(outage);
    await sleep();
    isWell = true;
    await expect.poll(() => seen.map(({ status }) => status)).toEqual(["up", "unhealthy", "up"]);
    await app.stop();
    expect(seen.at(-1)).toEqual(health(app));
  });

  test("useHealth follows sub-apps at any depth, as they come, are renamed and go", async () => {
    const app = await running();
    const seen = follow(app, useHealth);
    const names = () => Object.keys(seen.at(-1).services);
    const [outer, inner] = [Appcore(), Appcore({ name: "admin" })];
    app.use(outer);
    outer.use(inner);
    await inner.use(plain("db")).reached("running");
    expect([names(), seen.at(-1)]).toEqual([["admin/db"], health(app)]);
    inner.set("name", "staff");
    expect(names()).toEqual(["staff/db"]);
    await outer.stop();
    await expect.poll(names).toEqual([]);
    expect(inner[Symbol.for("appcore.core")].journal.listeners.size).toBe(0);
    await app.stop();
  });

  test("useHealth follows the drain of an app that its own is mounted in later", async () => {
    const app = await running();
    const seen = follow(app, useHealth);
    const top = (await running(await running(app))).set("lifecycle.drainDelay", "1h");
    top.actor.send({ type: "drain" });
    expect(seen.map(({ status }) => status)).toEqual(["up", "draining"]);
    await top.stop();
  });

  test("useHealth reads a large app in batches, and misses no change", async () => {
    const app = await running();
    const seen = follow(app, useHealth);
    app.use(...Array.from({ length: 400 }, (_, index) => plain(`s${index}`)));
    await expect.poll(() => seen.at(-1).services.s399?.state).toBe("up");
    expect(seen.at(-1)).toEqual(health(app));
    expect(seen.length).toBeLessThan(400);
    await app.stop();
  });

  const describeService = ({ state, value, error }) => [state, value, error?.message].join();

  test("useService has no old value during a restart, and is never up without one", async () => {
    let count = 0;
    const db = defineService({ name: "db", start: async () => `pool ${++count}` });
    const app = await running(db);
    const seen = follow(app, () => reactive(useService(db)), describeService);
    expect(await db.restart(app)).toBe(true);
    expect(seen).toEqual([
      "up,pool 1,",
      "stopping,pool 1,",
      "stopped,,",
      "waiting,,",
      "starting,,",
      "up,pool 2,",
    ]);
    await app.stop();
  });

  test("useService tells of an optional service that retries, and of one that is off", async () => {
    const second = deferred();
    let count = 0;
    const start = () => (++count > 1 ? second.promise : Promise.reject(new Error("refused")));
    const cache = defineService({ name: "cache", optional: true, retry: { delay: 1 }, start });
    const app = Appcore({ cache: { enabled: false } });
    const seen = follow(app, () => reactive(useService(cache)), describeService);
    await app.use(cache).reached("running");
    expect(seen.splice(0)).toEqual(["waiting,,", "off,,"]);
    app.set("cache.enabled", true);
    await expect.poll(() => seen.slice(-2)).toEqual(["retrying,,refused", "starting,,refused"]);
    second.resolve("client");
    await expect.poll(() => seen.at(-1)).toBe("up,client,");
    await app.stop();
  });
});

test("useHealth is starting while run waits for a late plugin", async () => {
  const { exited } = startScript(
    `import { Appcore } from "appcore";
     import { run } from "appcore/node";
     import { appcorePlugin, useHealth } from "appcore/vue";
     import { createApp, watchSyncEffect } from "vue";
     const app = await Appcore().reached("running");
     const health = createApp({}).use(appcorePlugin(app)).runWithContext(useHealth);
     watchSyncEffect(() => console.log(health.value.status));
     await run(app.use(() => new Promise((resolve) => setTimeout(resolve, 20))));
     await app.stop();`,
    { packages: ["vue"] },
  );
  expect((await exited).stdout).toBe("up\nstarting\nup\nstopping\nstopped\n");
});

test("on a server, useHealth is starting in React and in Vue, whatever the app is", async () => {
  const app = await running(plain("db"));
  const show = ({ status, services }) => `${status} ${Object.keys(services).length}`;
  const vueApp = createSSRApp({
    setup() {
      const health = useHealth();
      return () => show(health.value);
    },
  });
  expect(await renderToString(vueApp.use(appcorePlugin(app)))).toBe("starting 0");
  for (const props of [{ app }, { config: {} }]) {
    const page = createElement(
      react.AppcoreProvider,
      props,
      createElement(() => show(react.useHealth())),
    );
    expect(reactServer.renderToString(page)).toBe("starting 0");
  }
  await app.stop();
});
