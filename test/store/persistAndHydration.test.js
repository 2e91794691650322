// @vitest-environment jsdom
import { Appcore, persist } from "appcore";
import { AppcoreProvider, useConfig } from "appcore/react";
import { act, createElement } from "react";
import { hydrateRoot } from "react-dom/client";
import { expect, test, vi } from "vitest";
import { z } from "zod";

test("a choice that persist has restored does not spoil hydration, and shows after it", async () => {
  vi.stubGlobal("IS_REACT_ACT_ENVIRONMENT", true);
  const items = new Map();
  const storage = { getItem: (name) => items.get(name), setItem: items.set.bind(items) };
  const schema = z.object({ theme: z.string().default("light"), size: z.number() });
  const visit = () =>
    Appcore({ size: 20 }, { schema }).use(persist({ name: "shop", keys: ["theme"], storage }));
  await visit().set("theme", "dark").stop();

  const main = document.createElement("main");
  main.innerHTML = "<p>light 20</p>";
  const app = visit();
  const Page = () => createElement("p", null, `${useConfig("theme")} ${useConfig("size")}`);
  const page = createElement(AppcoreProvider, { app }, createElement(Page));
  const mismatches = [];
  const onRecoverableError = (error) => mismatches.push(error);
  const root = await act(async () => hydrateRoot(main, page, { onRecoverableError }));

  expect([main.textContent, mismatches]).toEqual(["dark 20", []]);
  await act(async () => root.unmount());
  await app.stop();
});
