import { once } from "node:events";
import fs from "node:fs";
import { join } from "node:path";
import util from "node:util";
import Appcore from "appcore";
import { toInspectService } from "appcore/inspect";
import { lifecycleMachine } from "appcore/machines";
import { afterAll, expect, onTestFinished, test, vi } from "vitest";
import { createWebSocketReceiver } from "xstate4-inspector/browser.js";
import { inspect, WebSocket, WebSocketServer } from "xstate4-inspector/server.js";
import { docExample } from "../support/pages.js";
import { ROOT, tempProject } from "../support/folders.js";
import { startNode } from "../support/processes.js";

/** Connects the real receiver, and resolves once it has parsed the registration. */
async function receive(address) {
  class FromInspectorPage extends WebSocket {
    constructor(url) {
      super(url, { origin: "http://127.0.0.1:8080" });
    }
  }
  vi.stubGlobal("WebSocket", FromInspectorPage);
  const receiver = createWebSocketReceiver({ server: address });
  vi.unstubAllGlobals();
  const heard = [];
  receiver.subscribe((event) => heard.push(event));
  await expect.poll(() => heard[0]?.type).toBe("service.register");
  const paths = () => heard.flatMap(({ state }) => state?.toStrings().at(-1) ?? []);
  return { receiver, heard, states: () => [...new Set(paths())] };
}

// The package keeps its services in module state, so one server has to serve every test.
const server = new WebSocketServer({ host: "127.0.0.1", port: 0 });
await once(server, "listening");
const inspector = inspect({ server });
afterAll(() => inspector.disconnect());

function serve(app) {
  const service = toInspectService(app);
  onTestFinished(() => {
    service.stop();
    for (const client of server.clients) client.terminate();
  });
  globalThis.__xstate__.register(service);
  return receive(`127.0.0.1:${server.address().port}`);
}

test("the receiver builds our chart, with its guards and its compound state", async () => {
  const [{ machine }] = (await serve(Appcore())).heard;
  expect(Object.keys(machine.states)).toEqual(Object.keys(lifecycleMachine.states));
  expect([machine.initial, machine.states.fail.initial]).toEqual(["startup", "rollingBack"]);
  expect(machine.states.ready.on[""].map(({ cond, target }) => [cond.name, target[0].id])).toEqual([
    ["unlockedAndClean", "appcore.running"],
    ["unlockedWithErrors", "appcore.fail"],
  ]);
  expect(machine.events).toEqual(expect.arrayContaining(["lock", "stop", "config.set"]));
  expect(machine.transition("running", "stop").value).toBe("stopping");
});

test("the receiver follows a stuck start to the end, when the service stops", async () => {
  const app = Appcore();
  const release = app.wait("db");
  const { heard, states } = await serve(app);
  expect(heard[0].state.context.locks).toBe(1);
  release();
  await (await app.reached("running")).stop();
  await expect.poll(() => heard.at(-1).type).toBe("service.stop");
  expect(states()).toEqual(["startup", "ready", "running", "stopping", "stopped"]);
  expect(heard.map(({ event }) => event?.name)).toEqual(
    expect.arrayContaining(["release", "stop"]),
  );
});

test("the receiver follows a failed start, and sees no secret", async () => {
  const app = Appcore({ big: 1n }).on("error", () => {});
  const release = app.wait();
  const { heard, states } = await serve(app);
  app.set("db.password", "s3cret").error(new Error("bad s3cret"));
  release();
  await expect.poll(states).toEqual(["startup", "fail.rollingBack", "fail.rolledBack"]);
  expect(heard.at(-1).state.matches("fail")).toBe(true);
  expect(heard.at(-1).state.context.errors).toMatchObject([{ message: "bad ********" }]);
  expect(util.inspect(heard, { depth: null })).not.toContain("s3cret");
});

test("a late receiver gets the present, and what it sends is ignored", async () => {
  const app = await Appcore({ n: 1 }).reached("running");
  const { receiver, heard, states } = await serve(app);
  const event = JSON.stringify({ type: "config.set", key: "n", value: 2, origin: app.id });
  receiver.send({ type: "xstate.event", event });
  await expect.poll(() => heard.at(-1).event?.name).toBe("config.set");
  expect([states(), app.get("n")]).toEqual([["running"], 1]);
});

test("a service shows its own app only, and stop() detaches it without stopping the app", () => {
  const child = Appcore();
  const app = Appcore({ n: 1 }).use(child);
  const [seen, stopped] = [[], vi.fn()];
  const service = toInspectService(app).onStop(stopped);
  service.subscribe(({ context }) => seen.push(context.config.n));
  service.subscribe(() => seen.push("once")).unsubscribe();
  child.set("n", 9);
  app.set("n", 2);
  service.stop();
  service.stop();
  app.set("n", 3);
  expect([seen, stopped.mock.calls.length, app.state]).toEqual([[1, "once", 2], 1, "startup"]);
});

test("a subscriber that throws affects neither the app nor the next subscriber", async () => {
  const warning = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
  onTestFinished(() => warning.mockRestore());
  const app = Appcore();
  const [service, next] = [toInspectService(app), vi.fn()];
  service.subscribe(() => {
    throw new Error("broken");
  });
  service.subscribe(next);
  await app.reached("running");
  expect(next.mock.lastCall[0].value).toBe("running");
  expect(warning).toHaveBeenCalledOnce();
});

test("the server example in the docs runs in a project that has xstate 4", async () => {
  const example = docExample("inspectors.md", "js server xstate4").replace("8888", "0");
  const at = tempProject({ "main.mjs": example }, ["ws"]);
  for (const name of ["@xstate", "xstate"]) {
    const target = join(ROOT, "test/inspect/xstate4/node_modules", name);
    fs.symlinkSync(target, at("node_modules", name), "junction");
  }
  const [address] = await startNode([at("main.mjs")]).printed(/127\.0\.0\.1:\d+/);
  const stranger = new WebSocket(`ws://${address}`, { origin: "https://other.example" });
  expect(String(await once(stranger, "error"))).toContain("401");
  const { heard, states } = await receive(address);
  await expect.poll(states).toContain("running");
  expect(heard[0].state.context.config).toEqual({ db: { password: "********" } });
});
