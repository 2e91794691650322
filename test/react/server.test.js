import { createRequire } from "node:module";
import Appcore, { defineService } from "appcore";
import * as hooks from "appcore/react";
import { createElement as h } from "react";
import { renderToString } from "react-dom/server";
import { expect, onTestFinished, test, vi } from "vitest";
import { startScript } from "../support/processes.js";
import { Summary } from "./Summary.js";

const render = (app, Child) => renderToString(h(hooks.AppcoreProvider, { app }, h(Child)));

test("a server renders the config of the moment, and leaves no subscription", async () => {
  const app = await Appcore({ title: "Shop" }).reached("running");
  expect(render(app, Summary)).toBe("startup Shop [] 0");
  expect(render(app.set("title", "Sale"), Summary)).toBe("startup Sale [] 0");
  expect(app[Symbol.for("appcore.core")].journal.listeners.size).toBe(0);
});

test("useConfig includes the built-in defaults, with or without a key", () => {
  const app = Appcore();
  const Child = () => `${hooks.useConfig("env")} ${hooks.useConfig().browserKeys[0]}`;
  expect(render(app, Child)).toBe(`${app.env} env`);
});

test.each(["useApp", "useAppState", "useConfig", "useErrors", "useWaiting", "useService"])(
  "%s without a provider says what to do",
  (name) => {
    expect(() => renderToString(h(() => Reflect.get(hooks, name)()))).toThrow(
      expect.objectContaining({
        code: "APPCORE_NO_PROVIDER",
        message: expect.stringMatching(`^${name}.*<AppcoreProvider app=`),
      }),
    );
  },
);

test("the provider refuses what is not an app", () => {
  expect(() => render(undefined, Summary)).toThrow("Expected an app");
});

test("the ESM provider serves the CommonJS hooks", () => {
  const { useConfig } = createRequire(import.meta.url)("appcore/react");
  expect(useConfig).not.toBe(hooks.useConfig);
  expect(render(Appcore({ title: "Shop" }), () => useConfig("title"))).toBe("Shop");
});

test("a server renders a service as waiting, even one that is up", async () => {
  const db = defineService({ name: "db", start: () => "pool" });
  const app = await Appcore().use(db).reached("running");
  expect(render(app, () => Object.entries(hooks.useService(db)).join(" "))).toBe(
    "state,waiting value, error,",
  );
});

test("useService takes a service of the CommonJS copy, and refuses a plain plugin", () => {
  const db = createRequire(import.meta.url)("appcore").defineService({ name: "db", start() {} });
  expect(render(Appcore(), () => hooks.useService(db).state)).toBe("waiting");
  expect(() => render(Appcore(), () => hooks.useService({ name: "db" }))).toThrow(
    "Expected a service made by defineService() for useService(), but got object.",
  );
});

test.each([
  ["the config", Summary, "startup Shop [] 0"],
  ["a built-in default", () => hooks.useConfig("browserKeys")[0], "env"],
  ["useApp", () => hooks.useApp().get("title"), "Shop"],
])("with config and setup, a server renders %s, and leaves no timer", async (_, Child, html) => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const props = { config: { title: "Shop", lifecycle: { startTimeout: 100 } }, setup: vi.fn() };
  expect(renderToString(h(hooks.AppcoreProvider, props, h(Child)))).toBe(html);
  await vi.advanceTimersByTimeAsync(0); // The stop of the app takes a few microtasks.
  expect(vi.getTimerCount()).toBe(0);
  expect(props.setup).not.toHaveBeenCalled();
});

test("on a server, the provider's own app runs no plugin and keeps nobody waiting", async () => {
  const source = `
    import { AppcoreProvider, useApp } from "appcore/react";
    import { createElement as h } from "react";
    import { renderToString } from "react-dom/server";
    function Child() {
      const plugin = () => console.log("ran");
      const app = useApp().use(plugin, { name: "db", start: plugin });
      app.reached("running").catch(({ code }) => console.log(code));
    }
    renderToString(h(AppcoreProvider, { config: { lifecycle: { startTimeout: "10m" } } }, h(Child)));
  `;
  expect(await startScript(source, { packages: ["react", "react-dom"] }).exited).toMatchObject({
    code: 0,
    stdout: "APPCORE_STOPPED\n",
    stderr: "",
  });
});

test.each([
  ["nothing", {}, "APPCORE_INVALID_ARGUMENT", "an app, a config or a setup"],
  [
    "app and config",
    { app: Appcore(), config: {} },
    "APPCORE_INVALID_ARGUMENT",
    "both app and config",
  ],
  [
    "app and setup",
    { app: Appcore(), setup() {} },
    "APPCORE_INVALID_ARGUMENT",
    "both app and setup",
  ],
  [
    "config and serverConfig",
    { config: {}, serverConfig: {} },
    "APPCORE_INVALID_ARGUMENT",
    "serverConfig only beside app",
  ],
  [
    "an app as config",
    { config: Appcore() },
    "APPCORE_INVALID_VALUE",
    "a plain object for <AppcoreProvider config>",
  ],
  ["JSON text as config", { config: "{}" }, "APPCORE_INVALID_VALUE", "config>, but got string"],
  ["a list as setup", { setup: [] }, "APPCORE_INVALID_CALLBACK", "setup>, but got array"],
])("the provider refuses %s", (_, props, code, text) => {
  expect(() => renderToString(h(hooks.AppcoreProvider, props))).toThrow(
    expect.objectContaining({ code, message: expect.stringContaining(text) }),
  );
});
