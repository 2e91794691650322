import { createRequire } from "node:module";
import Appcore from "appcore";
import * as hooks from "appcore/react";
import { createElement as h } from "react";
import { renderToString } from "react-dom/server";
import { expect, test } from "vitest";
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

test.each(["useApp", "useAppState", "useConfig", "useErrors", "useWaiting"])(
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
