import { Appcore, defineService } from "appcore";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { never, rejectionOf, sleep } from "../support/apps.js";
import { startScript } from "../support/processes.js";
import { loggedServices, pass, throwing } from "../support/services.js";
import { running } from "./runningApp.js";

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

test("it adds a service that the app lacks, once the app is running", async () => {
  const { log, service } = loggedServices();
  const app = Appcore();
  const release = app.wait();
  const chat = service("chat", { needs: { db: service("db") } });
  const values = Promise.all([chat.ready(app), chat.ready(app)]);
  await pass(100);
  expect(log).toEqual([]);
  release();
  expect([await values, log]).toEqual([
    ["chat1", "chat1"],
    ["+db1", "+chat1"],
  ]);
});

test("a plugin may await it for a service that the app has, and gets an override's value", async () => {
  const db = defineService({ name: "db", start: () => "real" });
  let value;
  await Appcore()
    .use(
      db.override(() => "fake"),
      async (app) => (value = await db.ready(app)),
    )
    .reached("running");
  expect(value).toBe("fake");
});

test("it waits through retries and through a restart", async () => {
  const start = ({ defer }, count) => (count < 3 ? throwing("no")() : defer(() => sleep(50)));
  const { app, cache } = await running(({ optional }) => ({ cache: optional("cache", { start }) }));
  const first = cache.ready(app);
  await pass(300);
  expect(await first).toBe("cache3");
  void cache.restart(app);
  await pass(10);
  const second = cache.ready(app);
  await pass(50);
  expect(await second).toBe("cache4");
});

test("it rejects with the cause, and right after restart() it waits for that", async () => {
  const { app, service } = await running(() => ({}));
  const db = service("db", {
    start: (_, count) => (count === 1 ? throwing("refused")() : undefined),
  });
  const chat = service("chat", { needs: { db } });
  expect(await rejectionOf(chat.ready(app))).toMatchObject({
    code: "APPCORE_SERVICE_UNAVAILABLE",
    message: 'Service "chat" has no value: service "db" has failed: refused',
    cause: { message: "refused" },
  });
  void chat.restart(app);
  expect(await chat.ready(app)).toBe("chat1");
});

test("it goes by the latest switch", async () => {
  const { app, session } = await running(({ optional }) => ({ session: optional("session") }));
  const { message } = await rejectionOf(session.ready(app.set("session.enabled", false)));
  expect(message).toBe('Service "session" has no value: its state is off.');
  expect(await session.ready(app.set("session.enabled", true))).toBe("session2");
});

test.each([true, false])(
  "it rejects when the app stops, with the service in use: %s",
  async (isUsed) => {
    const db = defineService({ name: "db", stopTimeout: 10, optional: true, start: never });
    const app = isUsed ? Appcore().use(db) : Appcore();
    app.wait();
    const rejected = rejectionOf(db.ready(app));
    await pass();
    void app.stop();
    expect(await rejected).toMatchObject({ code: "APPCORE_STOPPED" });
    expect(await rejectionOf(db.ready(app))).toMatchObject({ code: "APPCORE_STOPPED" });
  },
);

test.each(["await app.reached('running')", "await run(app)"])(
  "its rejection counts as hearing the error, after %s",
  async (start) => {
    vi.useRealTimers();
    const script = `
      import Appcore, { defineService } from "appcore";
      import { run } from "appcore/node";
      const db = defineService({ name: "db", start() { throw new Error("refused"); } });
      const chat = defineService({ name: "chat", needs: { db }, start() {} });
      const app = Appcore();
      const rejected = chat.ready(app).catch((error) => error.cause.message);
      ${start};
      const message = await rejected;
      setTimeout(() => console.log(message, app.state), 20);`;
    expect(await startScript(script).exited).toMatchObject({
      code: 0,
      stdout: "refused running\n",
    });
  },
);
