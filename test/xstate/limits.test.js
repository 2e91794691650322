import { lifecycleMachine } from "appcore/machines";
import { expect, test } from "vitest";
import { createActor, createMachine, waitFor } from "xstate";
import { sleep } from "../support/apps.js";
import { startScript } from "../support/processes.js";

test("a restored start stays in startup, where a chart made from the saved config runs", async () => {
  const first = createActor(lifecycleMachine, { input: { config: { port: 80 } } }).start();
  const snapshot = JSON.parse(JSON.stringify(first.getPersistedSnapshot()));
  const restored = createActor(lifecycleMachine, { snapshot }).start();
  const fresh = createActor(lifecycleMachine, { input: { config: snapshot.context.config } });
  const { context } = await waitFor(fresh.start(), (now) => now.matches("running"));
  await sleep();
  expect([restored.getSnapshot().value, context.config]).toEqual(["startup", { port: 80 }]);
});

test.each([
  ["a stop", { type: "stop" }],
  ["a failed start", { type: "error", error: new Error("refused") }],
])("after %s, a parent sees the tag finished and never onDone", async (_, event) => {
  const onSnapshot = {
    guard: ({ event }) => event.snapshot.hasTag("finished"),
    target: "finished",
  };
  const invoke = { id: "chart", src: lifecycleMachine, onDone: "done", onSnapshot };
  const machine = createMachine({
    initial: "on",
    states: { on: { invoke }, done: {}, finished: {} },
  });
  const parent = createActor(machine).start();
  parent.getSnapshot().children.chart.send(event);
  expect((await waitFor(parent, (now) => !now.matches("on"))).value).toBe("finished");
});

test("an app waits for the next task where messages come in a microtask, as on Cloudflare", async () => {
  const { exited } = startScript(`
    import { Appcore } from "appcore";
    Object.defineProperty(globalThis, "navigator", { value: { userAgent: "Cloudflare-Workers" } });
    globalThis.MessageChannel = class {
      port1 = {};
      port2 = { postMessage: (data) => queueMicrotask(() => this.port1.onmessage({ data })) };
    };
    const app = Appcore();
    for (let turn = 0; turn < 20; turn++) await undefined;
    console.log(app.state, (await app.reached("running")).state);`);
  expect(await exited).toMatchObject({ code: 0, stdout: "startup running\n" });
});
