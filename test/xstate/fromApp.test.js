import { Appcore, defineService, fromApp, health } from "appcore";
import { describe, expect, test, vi } from "vitest";
import { deferred, rejectionOf, sleep, thrownBy } from "../support/apps.js";
import { startScript } from "../support/processes.js";
import { throwing } from "../support/services.js";
import { COPIES } from "./copies.js";

describe.each(COPIES)(
  "fromApp, with %s",
  (_, { createActor, createMachine, toPromise, waitFor }) => {
    const reach = async (actor, state) =>
      (await waitFor(actor, ({ context }) => context.state === state)).context.app;

    /** A parent that invokes `src` while it is in `signedIn`. */
    const parentOf = (src, invoke) =>
      createMachine({
        initial: "signedIn",
        states: {
          signedIn: {
            invoke: { id: "session", src, onDone: "ended", onError: "offline", ...invoke },
            on: { leave: "signedOut", again: { target: "signedIn", reenter: true } },
          },
          signedOut: { on: { enter: "signedIn" } },
          ended: {},
          offline: { on: { enter: "signedIn" } },
        },
      });
    const sessionOf = (parent) => parent.getSnapshot().children.session;

    /** Apps that write to one log. A test holds back a step by giving `gates` a promise of that name. */
    function loggedApps() {
      const log = [];
      const gates = {};
      const apps = [];
      const step = async (name) => (log.push(name), gates[name]?.promise);
      let count = 0;
      const logic = fromApp(async () => {
        const n = ++count;
        await step(`create ${n}`);
        const app = Appcore().use({
          name: "db",
          start: () => step(`start ${n}`),
          stop: () => step(`stop ${n}`),
        });
        apps.push(app.on("state:stopped", () => log.push(`stopped ${n}`)));
        return app;
      });
      return { log, gates, apps, logic };
    }

    test("its context follows the app, and it is done when the app has stopped", async () => {
      const inbox = defineService({ name: "inbox", start: ({ app }) => app.get("user") });
      const logic = fromApp(({ input }) => Appcore(input).use(inbox));
      const actor = createActor(logic, { input: { user: "ada" } });
      const seen = new Set();
      actor.subscribe(({ context }) => seen.add(`${context.state} ${context.health?.status}`));
      expect(actor.start().getSnapshot().context).toEqual({ state: "startup", config: {} });

      const app = await reach(actor, "running");
      expect(inbox.get(app)).toBe("ada");
      expect(actor.getSnapshot().context.health).toEqual(health(app));
      void app.stop();
      await toPromise(actor);
      expect(actor.getSnapshot().context).toEqual({
        app,
        state: "stopped",
        health: health(app),
        config: { user: "ada" },
      });
      expect([...seen]).toEqual([
        "startup undefined",
        "startup starting",
        "ready starting",
        "running up",
        "stopping stopping",
        "stopped stopped",
      ]);
    });

    test("a parent hears of health through onSnapshot, and not of locks", async () => {
      const outage = new Error("timed out");
      let isWell = true;
      const probe = () => isWell || Promise.reject(outage);
      const db = defineService({
        name: "db",
        start: ({ check }) => check(probe, { every: 1 }),
      });
      const seen = [];
      const onSnapshot = {
        actions: ({ event }) => seen.push(event.snapshot.context.health?.status),
      };
      const logic = fromApp(() => Appcore().use(db));
      const parent = createActor(parentOf(logic, { onSnapshot })).start();
      const app = await reach(sessionOf(parent), "running");
      seen.length = 0;
      app.wait("lock")();
      isWell = false;
      await expect.poll(() => seen).toEqual(["unhealthy"]);
      isWell = true;
      await expect.poll(() => seen).toEqual(["unhealthy", "up"]);
      await app.stop();
      await waitFor(parent, (snapshot) => snapshot.matches("ended"));
    });

    test("a failed start is its error, after the rollback", async () => {
      const rollback = deferred();
      const plugins = [
        { name: "log", stop: () => rollback.promise },
        { name: "db", needs: ["log"], start: throwing("refused") },
      ];
      const actor = createActor(fromApp(() => Appcore().use(...plugins))).start();
      const failure = rejectionOf(toPromise(actor));
      await reach(actor, "fail");
      await sleep();
      expect(actor.getSnapshot().status).toBe("active");
      rollback.resolve();
      expect(await failure).toMatchObject({
        code: "APPCORE_START_FAILED",
        cause: { message: "refused" },
      });
      expect(actor.getSnapshot().context.health.status).toBe("failed");
    });

    test.each([
      ["throws", throwing("no token"), "no token"],
      ["rejects", async () => throwing("no token")(), "no token"],
      ["returns no app", () => {}, "the function of fromApp() to return an app"],
    ])("a create that %s is its error, and may be tried again", async (_, create, message) => {
      const errors = [];
      const onError = {
        target: "offline",
        actions: ({ event }) => errors.push(event.error.message),
      };
      const logic = fromApp(() => (errors.length ? Appcore() : create()));
      const parent = createActor(parentOf(logic, { onError })).start();
      await waitFor(parent, (snapshot) => snapshot.matches("offline"));
      expect(errors).toEqual([expect.stringContaining(message)]);
      parent.send({ type: "enter" });
      await (await reach(sessionOf(parent), "running")).stop();
    });

    test("it is done if the app is stopped during its start, or has stopped already", async () => {
      const app = Appcore();
      app.wait("for ever");
      const logic = fromApp(() => app);
      const first = createActor(logic).start();
      await waitFor(first, ({ context }) => context.app);
      await Promise.all([toPromise(first), app.stop()]);
      const second = createActor(logic).start();
      await toPromise(second);
      expect(second.getSnapshot().context.state).toBe("stopped");
    });

    test.each([
      ["its create", "create 1", () => {}],
      ["the start", "start 1", () => {}],
      ["the run", "stop 1", (session) => reach(session, "running")],
      ["the stop", "stop 1", async (session) => void (await reach(session, "running")).stop()],
    ])(
      "a parent that leaves and re-enters during %s never has two apps",
      async (_, held, prepare) => {
        const warn = vi.spyOn(console, "warn");
        const { log, gates, apps, logic } = loggedApps();
        gates[held] = deferred();
        const parent = createActor(parentOf(logic)).start();
        await prepare(sessionOf(parent));
        await sleep();

        for (const type of ["leave", "enter", "again"]) parent.send({ type });
        await expect.poll(() => log).toContain(held);
        // This stops an actor that waits for the first app, and so must make none.
        parent.send({ type: "again" });
        await sleep();
        expect(log.at(-1)).toBe(held);
        expect(sessionOf(parent).getSnapshot().context.app).toBeUndefined();

        gates[held].resolve();
        expect(await reach(sessionOf(parent), "running")).toBe(apps[1]);
        expect(log).toEqual(["create 1", "start 1", "stop 1", "stopped 1", "create 2", "start 2"]);
        expect(parent.getSnapshot().value).toBe("signedIn");

        parent.stop();
        await apps[1].reached("stopped");
        await sleep();
        expect(warn).not.toHaveBeenCalled();
        warn.mockRestore();
      },
    );

    test("another system, another id and a living twin do not wait", async () => {
      const { gates, apps, logic } = loggedApps();
      gates["stop 1"] = deferred();
      const twin = parentOf(logic);
      const root = createActor(
        createMachine({
          invoke: [
            { id: "a", src: twin },
            { id: "b", src: twin },
          ],
          initial: "before",
          states: { before: { on: { go: "after" } }, after: { invoke: { id: "c", src: logic } } },
        }),
      ).start();
      const { a, b } = root.getSnapshot().children;
      await Promise.all([a, b].map((parent) => reach(sessionOf(parent), "running")));
      a.send({ type: "leave" });
      root.send({ type: "go" });
      const stranger = createActor(twin).start();
      await reach(root.getSnapshot().children.c, "running");
      await reach(sessionOf(stranger), "running");
      expect(apps[0].state).toBe("stopping");

      gates["stop 1"].resolve();
      for (const actor of [root, stranger]) actor.stop();
      await Promise.all(apps.map((app) => app.reached("stopped")));
    });

    test("a persisted snapshot holds the input, from which a restored actor makes a new app", async () => {
      const logic = fromApp(({ input }) => Appcore(input).set("password", "hunter2hunter2"));
      const first = createActor(logic, { input: { user: "ada" } }).start();
      const app = await reach(first, "running");
      const saved = JSON.stringify(first.getPersistedSnapshot());
      expect(saved + JSON.stringify(first.getSnapshot())).not.toContain("hunter2");
      first.stop();

      const second = createActor(logic, { snapshot: JSON.parse(saved) }).start();
      const restored = await reach(second, "running");
      expect([restored === app, restored.get("user")]).toEqual([false, "ada"]);
      second.stop();
    });

    test("a cleanup that fails as the actor stops goes to the app's error listeners", async () => {
      const heard = deferred();
      const logic = fromApp(() => Appcore().on("error", heard.resolve).defer(throwing("stuck")));
      const actor = createActor(logic).start();
      await reach(actor, "running");
      actor.stop();
      expect((await heard.promise).message).toBe("stuck");
    });
  },
);

test("fromApp refuses what is no function", () => {
  expect(thrownBy(() => fromApp(Appcore())).code).toBe("APPCORE_INVALID_CALLBACK");
});

test("a failed start that onError handles is not thrown as well", async () => {
  const { exited } = startScript(
    `import { Appcore, fromApp } from "appcore";
     import { createActor, createMachine } from "xstate";
     const src = fromApp(async () => Appcore().use(() => { throw new Error("refused"); }));
     const onError = { actions: ({ event }) => console.log(event.error.message) };
     createActor(createMachine({ invoke: { src, onError } })).start();`,
    { packages: ["xstate"] },
  );
  expect(await exited).toMatchObject({
    code: 0,
    stdout: "The app failed to start: refused\n",
    stderr: "",
  });
});
