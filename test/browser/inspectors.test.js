import { expect, test } from "vitest";
import { bundle, complaintsOf, docExample, servePages } from "../support/pages.js";
import { useBrowser } from "../support/browser.js";

const openPage = useBrowser();

/** Runs an example from the docs, held in `startup`, with a real receiver in its iframe. */
async function connect({ info, setUp = "", receiver }) {
  const example = docExample("inspectors.md", info)
    .replace('"http://127.0.0.1:8080/inspector"', 'location.origin + "/inspector"')
    .replace('"@xstate/inspect"', '"xstate4-inspector/browser.js"')
    .replace(/^const app = .*$/m, `$& window.app = app; window.release = app.wait(); ${setUp}`);
  const origin = await servePages({
    "/": { body: "<iframe></iframe>", script: await bundle(example) },
    "/inspector": { script: await bundle(`window.heard = []; ${receiver}`) },
  });
  const page = await openPage();
  complaintsOf(page);
  await page.goto(origin);
  const inFrame = (code) => page.evaluate((text) => window.frames[0].eval(text), code);
  return { page, inFrame, heard: async () => (await inFrame("window.heard")) ?? [] };
}

test("Stately's browser receiver gets the chart and follows the states", async () => {
  const { page, heard } = await connect({
    info: "js browser stately",
    // Its serializer writes into wide objects, and would throw if they were frozen.
    setUp: `for (let i = 0; i < 300; i++) app.set("key" + i, { i });`,
    receiver: `
      import { createBrowserReceiver } from "@statelyai/inspect";
      createBrowserReceiver().subscribe((event) => heard.push(event));`,
  });
  const latest = async () => (await heard()).at(-1)?.snapshot?.value;
  await expect.poll(latest).toBe("startup");
  await page.evaluate("release()");
  await expect.poll(latest).toBe("running");

  const events = await heard();
  expect(JSON.parse(events[0].definition).states.ready.always[0].target).toBe("running");
  expect(events.at(-1).snapshot.context.config.db).toEqual({ password: "********" });
  expect(JSON.stringify(events)).not.toContain("hunter2");
});

test("@xstate/inspect's window receiver parses the chart and follows it into fail", async () => {
  const { page, inFrame, heard } = await connect({
    info: "js browser xstate4",
    receiver: `
      import { createWindowReceiver } from "xstate4-inspector/browser.js";
      window.receiver = createWindowReceiver();
      receiver.subscribe(({ type, machine, state, event }) => {
        window.machine ??= machine;
        const active = state && window.machine.resolveState(state).toStrings();
        heard.push({ type, active, context: state?.context, event: event?.data });
      });`,
  });
  const latest = async () => (await heard()).at(-1);
  await expect.poll(latest).toMatchObject({ type: "service.register", active: ["startup"] });

  const stop = JSON.stringify({ type: "stop", origin: await page.evaluate("app.id") });
  await inFrame(`receiver.send(${JSON.stringify({ type: "xstate.event", event: stop })})`);
  await expect.poll(latest).toMatchObject({ event: { type: "stop" } });
  expect(await page.evaluate("app.state")).toBe("startup");

  await page.evaluate(`app.on("error", () => {}).error(new Error("bad hunter2")); release()`);
  await expect.poll(latest).toMatchObject({
    active: ["fail", "fail.rolledBack"],
    context: { errors: [{ message: "bad ********" }] },
  });
  expect(JSON.stringify(await heard())).not.toContain("hunter2");
});

test("a parent's browser inspector gets an app with a wide, frozen config, masked", async () => {
  const origin = await servePages({
    "/": {
      body: "<iframe></iframe>",
      script: await bundle(`
        import { createBrowserInspector } from "@statelyai/inspect";
        import { Appcore, defineService, fromApp } from "appcore";
        import { createActor, createMachine } from "xstate";
        const wide = Object.fromEntries(Array.from({ length: 30 }, (_, i) => ["key" + i, { i }]));
        const services = Object.keys(wide).map((name) => defineService({ name, start() {} }));
        const src = fromApp(() => Appcore({ ...wide, password: "hunter2" }).use(...services));
        const { inspect } = createBrowserInspector({
          url: location.origin + "/inspector",
          iframe: document.querySelector("iframe"),
        });
        createActor(createMachine({ id: "site", invoke: { id: "session", src } }), { inspect }).start();`),
    },
    "/inspector": {
      script: await bundle(`
        import { createBrowserReceiver } from "@statelyai/inspect";
        window.heard = [];
        createBrowserReceiver().subscribe((event) => heard.push(event));`),
    },
  });
  const page = await openPage();
  complaintsOf(page);
  await page.goto(origin);
  const heard = () => page.evaluate(() => window.frames[0].heard ?? []);
  const names = async () => (await heard()).flatMap(({ name }) => name ?? []);
  await expect.poll(names).toHaveLength(33);
  expect((await names()).slice(0, 3)).toEqual(["site", "session", "appcore"]);
  expect(JSON.stringify(await heard())).not.toContain("hunter2");
});
