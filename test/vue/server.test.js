import { createRequire } from "node:module";
import Appcore from "appcore";
import * as hooks from "appcore/vue";
import { expect, test } from "vitest";
import { createSSRApp } from "vue";
import { renderToString } from "vue/server-renderer";
import { providing, Summary } from "./Summary.js";

const render = (root) => renderToString(createSSRApp(root));
const showing = (use) => ({
  setup() {
    const shown = use();
    return () => shown.value;
  },
});

test("a server renders the config of the moment, and leaves no subscription", async () => {
  const app = await Appcore({ title: "Shop" }).reached("running");
  expect(await render(providing(app, Summary))).toBe("<p>startup Shop [] 0</p>");
  app.set("title", "Sale");
  expect(await render(providing(app, Summary))).toBe("<p>startup Sale [] 0</p>");
  expect(app[Symbol.for("appcore.core")].journal.listeners.size).toBe(0);
});

test("the providing component can use the hooks too, built-in defaults included", async () => {
  const app = Appcore();
  const root = showing(() => {
    hooks.provideApp(app);
    return hooks.useConfig("env");
  });
  expect(await render(root)).toBe(app.env);
});

test.each([
  "useApp",
  "useAppState",
  "useConfig",
  "useErrors",
  "useHealth",
  "useWaiting",
  "useService",
])("%s without a provider, or outside setup(), says what to do", async (name) => {
  const refusal = {
    code: "APPCORE_NO_PROVIDER",
    message: expect.stringMatching(`^${name}.*provideApp`),
  };
  const expectRefusal = () =>
    expect(Reflect.get(hooks, name)).toThrow(expect.objectContaining(refusal));
  expectRefusal();
  const root = showing(() => {
    expectRefusal();
    return { value: "refused" };
  });
  expect(await render(root)).toBe("refused");
});

test("provideApp refuses what is not an app, and a call outside setup()", () => {
  expect(() => hooks.provideApp({})).toThrow("Expected an app");
  expect(() => hooks.provideApp(Appcore())).toThrow("setup()");
});

test("the ESM provider serves the CommonJS hooks", async () => {
  const { useConfig } = createRequire(import.meta.url)("appcore/vue");
  expect(useConfig).not.toBe(hooks.useConfig);
  const child = showing(() => useConfig("title"));
  expect(await render(providing(Appcore({ title: "Shop" }), child))).toBe("Shop");
});
