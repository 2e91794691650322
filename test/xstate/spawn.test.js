import { Appcore, defineService, fromApp, health } from "appcore";
import { describe, expect, test } from "vitest";
import { deferred, heardApp, rejectionOf, sleep } from "../support/apps.js";
import { COUNT_SURVIVORS, startScript } from "../support/processes.js";
import { aborted, gatherEvents, gatherWarnings, throwing } from "../support/services.js";
import { COPIES } from "./copies.js";

const actorsIn = (events) => events.filter(({ type }) => type === "actor");
const livingActors = (app) => gatherEvents(app).findLast(({ type }) => type === "snapshot").actors;

/** Runs an app with one service, and gathers its stream. */
async function running(start, options) {
  const service = defineService({ name: "door", start, ...options });
  const { app, heard } = heardApp();
  const events = gatherEvents(app);
  await app.use(service).reached("running");
  await expect.poll(() => health(app).services.door.state).toBe("up");
  return { app, heard, events, service, value: service.get(app) };
}

describe.each(COPIES)("scope.spawn, with %s", (_, xstate) => {
  const { assign, createMachine, fromCallback, fromPromise } = xstate;
  const door = createMachine({
    id: "latch",
    context: ({ input }) => ({ owner: input }),
    initial: "closed",
    states: {
      closed: { on: { open: "open" } },
      open: { on: { close: "closed", remove: "gone" } },
      gone: { type: "final" },
    },
    on: {
      rename: { actions: assign({ owner: ({ event }) => event.owner }) },
      jam: { actions: throwing("jammed") },
    },
  });

  test.each([
    ["itself", (logic) => logic],
    ["in a machine", (src) => createMachine({ invoke: { src } })],
    [
      "in a machine that is done",
      (src) =>
        createMachine({
          initial: "open",
          states: { open: { invoke: { src }, on: { leave: "left" } }, left: { type: "final" } },
        }),
    ],
  ])("the stop waits for an app that an actor runs %s", async (_, wrap) => {
    const log = [];
    const inner = Appcore();
    const started = deferred();
    inner.defer(() => sleep(50).then(() => log.push("inner")));
    const { app, value } = await running(({ defer, spawn }) => {
      defer(() => log.push("outer"));
      return spawn(wrap(fromApp(() => (started.resolve(), inner))));
    });
    await started.promise;
    value.send({ type: "leave" });
    await app.stop();
    expect(log).toEqual(["inner", "outer"]);
  });

  test("an actor is stopped in its turn among the cleanups", async () => {
    const log = [];
    const { app, events } = await running(({ defer, spawn, task }) => {
      defer(() => log.push("first"));
      spawn(
        fromCallback(
          ({ input }) =>
            () =>
              log.push(input),
        ),
        { id: "socket", input: "actor" },
      );
      defer(() => sleep().then(() => log.push("last")));
      task((signal) => aborted(signal).then(() => log.push("task")));
    });
    await app.stop();
    expect(log).toEqual(["task", "last", "actor", "first"]);
    expect(actorsIn(events)).toMatchObject([
      { service: "door", instance: 1, id: "socket", status: "active" },
      { id: "socket", status: "stopped" },
    ]);
  });

  test("the stream has each state with its event, and no context or field of an event", async () => {
    const { app, events, value } = await running(({ spawn }) => spawn(door, { input: "Ada" }));
    expect(value.getSnapshot().context.owner).toBe("Ada");
    // The second event of these two waits in the actor's queue behind the first.
    const { unsubscribe } = value.subscribe(() => {
      unsubscribe();
      value.send({ type: "open", key: "Brass" });
      value.send({ type: "rename", owner: "Grace" });
    });
    value.send({ type: "rename", owner: "Edsger" });
    expect(livingActors(app)).toMatchObject([{ id: "latch", state: "open", chart: {} }]);
    expect(JSON.stringify([events, gatherEvents(app)])).not.toMatch(/Ada|Brass|Grace|Edsger/);

    value.send({ type: "remove" });
    expect(actorsIn(events).map(({ status, state, event }) => [status, state, event])).toEqual([
      ["active", "closed", "xstate.init"],
      ["active", "open", "open"],
      ["active", "gone", "remove"],
      ["done", "gone", "remove"],
    ]);
    expect([livingActors(app), health(app).status]).toEqual([[], "up"]);
    await app.stop();
  });

  test("a promise's result stays out of the stream, and a pending one is aborted", async () => {
    let pending;
    const { app, events, value } = await running(({ spawn }) => {
      spawn(fromPromise(({ signal }) => aborted((pending = signal))));
      return spawn(
        fromPromise(async ({ input }) => input),
        { input: "Ada" },
      );
    });
    expect(await xstate.toPromise(value)).toBe("Ada");
    await app.stop();
    expect(pending.aborted).toBe(true);
    expect(actorsIn(events).map(({ id, status }) => `${id}: ${status}`)).toEqual([
      "actor: active",
      "actor 2: active",
      "actor 2: done",
      "actor: stopped",
    ]);
    expect(JSON.stringify(events)).not.toContain("Ada");
  });

  test("a machine may send to a child while it makes its context", async () => {
    const received = [];
    const child = fromCallback(({ receive }) => receive(({ type }) => received.push(type)));
    const parent = createMachine({
      context: ({ spawn }) => (spawn(child).send({ type: "hi" }), {}),
    });
    const { app } = await running(({ spawn }) => spawn(parent));
    expect(received).toEqual(["hi"]);
    await app.stop();
  });

  test("an error fails the service, whose cleanups wait for the stop", async () => {
    let isCleanedUp = false;
    const { app, heard, events, value } = await running(
      ({ defer, spawn }) => (defer(() => (isCleanedUp = true)), spawn(door)),
      { retry: { attempts: 3 } },
    );
    value.send({ type: "jam" });
    expect(heard).toMatchObject([
      {
        code: "APPCORE_SERVICE_FAILED",
        message: 'The actor "latch" of service "door" failed: jammed',
        cause: { message: "jammed" },
      },
    ]);
    expect(health(app)).toMatchObject({
      status: "failed",
      services: { door: { state: "failed" } },
    });
    expect(actorsIn(events).at(-1).status).toBe("error");
    expect(events.find(({ type }) => type === "error").consequence).toBe("crash");
    expect(isCleanedUp).toBe(false);
    await app.stop();
    expect(isCleanedUp).toBe(true);
  });

  test("an error restarts an optional service, and stops all that the machine had invoked", async () => {
    let open = 0;
    const socket = fromCallback(() => (open++, () => open--));
    const failure = deferred();
    let count = 0;
    const link = createMachine({
      invoke: [
        { src: socket },
        { src: fromPromise(() => (++count > 1 ? sleep() : failure.promise)) },
      ],
    });
    const client = createMachine({ invoke: [{ src: socket }, { src: link }] });
    const { app, heard, service, value } = await running(({ spawn }) => spawn(client), {
      optional: true,
      retry: { delay: 1 },
    });
    failure.reject(new Error("reset"));
    await expect.poll(() => count).toBe(2);
    await expect.poll(() => health(app).status).toBe("up");
    expect(service.get(app)).not.toBe(value);
    expect([open, heard]).toEqual([2, []]);
    expect(livingActors(app)).toMatchObject([{ instance: 2 }]);
    await app.stop();
    expect(open).toBe(0);
  });

  test.each([
    ["at once", () => fromCallback(throwing("refused"))],
    ["later", () => fromPromise(async () => throwing("refused")())],
  ])("an actor that fails %s during the start fails that attempt", async (_, failing) => {
    let attempts = 0;
    const { app, heard } = await running(
      ({ signal, spawn }) => (++attempts > 1 ? "up" : (spawn(failing()), aborted(signal))),
      { retry: { attempts: 2, delay: 1 } },
    );
    expect([attempts, heard]).toEqual([2, []]);
    await app.stop();
  });

  test("an actor of a failed attempt cannot fail the next", async () => {
    const warnings = gatherWarnings();
    let attempts = 0;
    const { app, heard } = await running(
      ({ defer, spawn }) => {
        if (++attempts > 1) return;
        const actor = spawn(door);
        defer(() => actor.send({ type: "jam" }));
        throw new Error("refused");
      },
      { retry: { attempts: 2, delay: 1 } },
    );
    expect(heard).toEqual([]);
    expect(warnings).toMatchObject([{ code: "APPCORE_CLEANUP_FAILED" }]);
    await app.stop();
  });

  test("an actor that ends because of the scope's or the app's signal has not failed", async () => {
    const { app, heard } = await running(({ app, defer, signal, spawn }) => {
      for (const one of [signal, app.signal])
        spawn(fromPromise(() => aborted(one).then(() => one.throwIfAborted())));
      defer(() => sleep());
    });
    await app.stop();
    expect(heard).toEqual([]);
  });

  test("an actor that throws as it is stopped is a failed cleanup", async () => {
    const { app } = await running(({ spawn }) => spawn(fromCallback(() => throwing("stuck"))));
    expect((await rejectionOf(app.stop())).errors).toMatchObject([{ cause: { message: "stuck" } }]);
  });

  test("a refresh stops the old instance's actor, and one that comes too late is stopped at once", async () => {
    const { app, service, value } = await running(({ spawn }) => ({ spawn, actor: spawn(door) }), {
      refreshable: true,
    });
    expect(await service.refresh(app)).toBe(true);
    await expect.poll(() => value.actor.getSnapshot().status).toBe("stopped");
    await sleep();
    expect(value.spawn(door).getSnapshot().status).toBe("stopped");
    expect(livingActors(app)).toMatchObject([{ instance: 2, id: "latch" }]);
    await app.stop();
  });

  test.each([
    [[{}], "a machine, or other actor logic of XState 5"],
    [[door, { id: 1 }], "a text as the option id of an actor"],
    [[door, { inptu: 1 }], "inptu"],
  ])("bad arguments are refused: %#", async (args, message) => {
    const { app, value: spawn } = await running(({ spawn }) => spawn);
    expect(() => spawn(...args)).toThrow(message);
    await app.stop();
  });
});

test("logic that is no machine shows no state, even if its snapshot has a value", async () => {
  const logic = {
    getInitialSnapshot: () => ({ status: "active", value: "Ada" }),
    transition: (snapshot) => snapshot,
  };
  const app = Appcore().use(defineService({ name: "own", start: ({ spawn }) => spawn(logic) }));
  const events = gatherEvents(await app.reached("running"));
  await app.stop();
  expect(actorsIn(events).map(({ status }) => status)).toEqual(["active", "stopped"]);
  expect(JSON.stringify(events)).not.toContain("Ada");
});

test("actors that are done or stopped leave nothing behind in a service that runs on", async () => {
  const { exited } = startScript(
    `import { Appcore, defineService } from "appcore";
     import { fromCallback, fromPromise } from "xstate";
     const jobs = defineService({ name: "jobs", start: ({ spawn }) => spawn });
     const app = await Appcore().use(jobs).reached("running");
     const spawn = jobs.get(app);
     const refs = Array.from({ length: 100 }, (_, index) => index % 2
       ? new WeakRef(spawn(fromPromise(async () => {})))
       : new WeakRef(spawn(fromCallback(() => {})).stop()));
     ${COUNT_SURVIVORS}
     console.log(await countSurvivors(refs), spawn(fromCallback(() => {})).id);
     await app.stop();`,
    { packages: ["xstate"], env: { NODE_OPTIONS: "--expose-gc" } },
  );
  expect(await exited).toMatchObject({ code: 0, stdout: "0 actor\n", stderr: "" });
});
