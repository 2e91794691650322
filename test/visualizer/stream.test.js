import { setImmediate as nextTask } from "node:timers/promises";
import { expect, test } from "vitest";
import { eventsIn, open, quietApp, readAll, routeOf, served } from "./readers.js";

const count = (events, type) => events.filter((event) => event.type === type).length;

test("a late reader gets the chart, the history and the present, then live events", async () => {
  const app = quietApp({ port: 1 });
  const { url, close } = await served(app);
  await app.reached("running");
  const stream = readAll(await open(routeOf(url, "/events")));
  app.set("port", 2);
  await close();
  expect(
    eventsIn(await stream)
      .map(({ type }) => type)
      .join(" "),
  ).toBe("app config lock release transition transition snapshot config");
});

test("a reader that takes nothing is dropped, and catches up when it returns", async () => {
  const app = quietApp();
  const { url } = await served(app);
  const stalled = await open(routeOf(url, "/events"));
  for (let round = 1; round <= 150; round++) {
    app.set("large", `${round} `.padEnd(100_000, "x"));
    await nextTask();
  }
  // Of 30 MB, the server held a bounded part. The stream is cut off, and not by close().
  expect((await readAll(stalled)).length).toBeLessThan(15_000_000);
  expect(stalled.complete).toBe(false);

  let text = "";
  for await (const chunk of await open(routeOf(url, "/events"))) {
    text += chunk;
    if (chunk.includes("\n")) break;
  }
  expect(JSON.parse(text.split("\n")[0]).at(-1).config.large).toMatch(/^150 /);
});

test("a healthy reader gets 10,000 plugins and keys whole, live or as a catch-up", async () => {
  const app = quietApp();
  const hold = app.wait();
  const { url } = await served(app);
  const live = readAll(await open(routeOf(url, "/events")));
  const numbers = Array.from({ length: 10_000 }, (_, index) => index);
  app.set(Object.fromEntries(numbers.map((number) => [`key${number}`, number])));
  for (const number of numbers) app.use({ name: `plugin${number}`, start: async () => {} });
  hold();
  await app.reached("running");
  const late = await open(routeOf(url, "/events"));
  const streams = [live, readAll(late)];
  // The catch-up must arrive first, as a closing server gives readers only a moment.
  await new Promise((resolve) => late.on("data", (chunk) => chunk.includes("\n") && resolve()));
  await app.stop();

  for (const events of (await Promise.all(streams)).map(eventsIn)) {
    expect(count(events, "plugin")).toBe(30_000); // starting, started and stopped
    expect(events.find(({ type }) => type === "config").changes).toHaveLength(10_000);
    expect(events.at(-1).to).toBe("stopped");
  }
});

test("no secret is in the stream", async () => {
  const app = quietApp({ secretKeys: ["pin"], pin: "listed-1", db: "pg://me:in-url-2@db" });
  const { url, close } = await served(app);
  const stream = readAll(await open(routeOf(url, "/events")));
  app.set("apiKey", "named-3").error(new Error("listed-1 in-url-2 named-3"));
  await close();
  expect(await stream).toContain("******** ******** ********");
  expect(await stream).not.toMatch(/listed-1|in-url-2|named-3/);
});
