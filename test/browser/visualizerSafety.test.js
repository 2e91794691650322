import { expect, test } from "vitest";
import { quietApp } from "../visualizer/readers.js";
import { expectTexts, useVisualizer } from "./visualizerPage.js";

const show = useVisualizer();

test("markup in a key, value, name, label or error shows as text", async () => {
  const markup = (word) => `<img src=x onerror=alert(1)><b>${word}</b>`;
  const app = quietApp({ name: markup("app"), [markup("key")]: markup("value") });
  app.use({ name: markup("plugin"), start: () => void app.wait(markup("label")) });
  app.error(new Error(markup("error"), { cause: markup("cause") }));
  const { page, key, origin } = await show(app);
  await key("<b>key</b>").click();
  await expectTexts(origin).toEqual([`"${markup("value")}" runtime`]);
  const text = await page.locator("main").textContent();
  for (const word of ["app", "key", "value", "plugin", "label", "error", "cause"]) {
    expect(text).toContain(markup(word));
  }
  expect(await page.locator("img, b").count()).toBe(0);
});

test("no secret is in the page, now or in its past", async () => {
  const app = quietApp({ secretKeys: ["pin"], pin: "listed-1", db: "pg://me:in-url-2@db" });
  app.defaults("apiKey", "named-3").set("apiKey", "named-4");
  const { page, key, entry, origin, errors } = await show(app);
  app.error(new Error("listed-1 in-url-2 named-3 named-4"));
  await expectTexts(errors).toEqual([expect.stringContaining("******** ********")]);
  await key("apiKey").click();
  await expectTexts(origin).toEqual(['"********" runtime', '"********" default']);
  const secrets = /listed-1|in-url-2|named-[34]/;
  expect(await page.content()).not.toMatch(secrets);
  await entry("apiKey").first().click();
  await page.getByText("Showing the past").waitFor();
  expect(await page.content()).not.toMatch(secrets);
});

test("the page loads nothing from elsewhere, and the console stays empty", async () => {
  const { key, origin, requests, complaints, url } = await show(quietApp({ port: 1 }));
  await key(/^port/).click();
  await expectTexts(origin).toEqual(["1 runtime"]);
  expect([...new Set(requests.map((request) => request.split("?")[0]))]).toEqual(
    ["/", "/page.js", "/events", "/explain"].map((path) => new URL(url).origin + path),
  );
  expect(complaints).toEqual([]);
});

test("keys that look alike once masked do not break the page", async () => {
  const [one, two] = ["pg://me:first-1@db", "pg://me:second-2@db"];
  const app = quietApp({ [one]: { size: 1 }, [two]: { size: 2 } });
  const { key } = await show(app);
  app.unset([one]).set([two, "size"], 3).set("after", true);
  await expectTexts(key(/^after/)).toEqual([expect.stringContaining("after true")]);
});
