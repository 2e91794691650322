import { once } from "node:events";
import { defineService } from "appcore";
import { serve } from "appcore/http";
import { prepare } from "appcore/node";
import { expect, onTestFinished, test } from "vitest";
import { deferred, heardApp } from "../support/apps.js";
import { get, open, rawClient, textAt } from "./serving.js";

/** An app whose server listens while a hook still warms its cache. */
async function warmingUp(options, { app } = heardApp()) {
  const [listening, warmth] = [deferred(), deferred()];
  let cache = "cold";
  const start = async (scope) =>
    listening.resolve(await serve(scope, (_, response) => response.end(cache), options));
  onTestFinished(() => app.stop());
  app.use(defineService({ name: "web", start })).ready(async () => (cache = await warmth.promise));
  return { app, warmth, ...(await listening.promise) };
}

test("a request waits until the app is running", async () => {
  const { server, url, warmth } = await warmingUp();
  const answer = textAt(url);
  await once(server, "request");
  warmth.resolve("warm");
  expect(await answer).toBe("warm");
});

test("it waits for what was added to a prepared app that was running already", async () => {
  const app = await prepare({ acquirer: () => ({}) });
  await new Promise((resolve) => app.running(resolve));
  const { server, url, warmth } = await warmingUp({}, { app });
  const answer = textAt(url);
  await once(server, "request");
  warmth.resolve("warm");
  expect(await answer).toBe("warm");
});

test("with early, it is answered at once", async () => {
  expect(await textAt((await warmingUp({ early: true })).url)).toBe("cold");
});

test.each([
  ["fails", ({ warmth }) => warmth.reject(new Error("No data."))],
  ["is stopped", ({ app }) => app.stop()],
])("it gets 503 if the start %s", async (_, end) => {
  const serving = await warmingUp();
  const answer = open(serving.url);
  await once(serving.server, "request");
  await end(serving);
  expect((await answer).statusCode).toBe(503);
});

test("it gets that before the service's cleanups, which may wait for it", async () => {
  const { app } = heardApp();
  const arrived = deferred();
  let status;
  async function start(scope) {
    const { server, url } = await serve(scope, (_, response) => response.end());
    const answer = open(url);
    scope.defer(async () => (status = (await answer).statusCode));
    arrived.resolve(once(server, "request"));
  }
  app.set("lifecycle.stopTimeout", "20s").wait();
  app.use(defineService({ name: "web", start }));
  await arrived.promise;
  await app.stop();
  expect(status).toBe(503);
});

test("1,000 requests may wait, and one more costs the oldest its place", async () => {
  const serving = await warmingUp();
  const client = await rawClient(serving);
  client.socket.write(get("/").repeat(1001));
  await client.receives("503");
  serving.warmth.resolve("warm");
  await serving.app.reached("running");
  await serving.app.stop();
  const statuses = (await client.closed).match(/(?<=HTTP\/1.1 )\d+/g);
  expect(statuses).toEqual(["503", ...Array(1000).fill("200")]);
});
