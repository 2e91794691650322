import { lifecycleMachine } from "appcore/machines";
import { expect, test } from "vitest";
import { createActor, createMachine, waitFor } from "xstate";
import { startScript } from "../support/processes.js";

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
