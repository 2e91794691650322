import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { defineService, health } from "appcore";
import { serve } from "appcore/http";
import { Server as SocketIo } from "socket.io";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { deferred, heardApp, never } from "../support/apps.js";
import {
  certificate,
  collectWarnings,
  expectRefused,
  keepAliveAgent,
  open,
  openWebSocket,
  says,
  serveOnly,
  startWeb,
  textAt,
  webSockets,
} from "./serving.js";

/** Restarts "db", which "web" needs. Each later attempt of "db" waits until the test settles it. */
async function beginRestart({ optional = false, serveNext = serve } = {}) {
  collectWarnings();
  const attempts = [];
  let webs = 0;
  const db = defineService({
    name: "db",
    retry: { attempts: 3, delay: 1 },
    start({ signal }) {
      if (webs === 0) return undefined;
      const attempt = deferred();
      attempts.push(attempt);
      signal.addEventListener("abort", attempt.resolve);
      return attempt.promise;
    },
  });
  const web = defineService({
    name: "web",
    optional,
    retry: { attempts: 1 },
    needs: { db },
    start: (scope) =>
      (++webs === 1 ? serve : serveNext)(scope, says(webs), {
        upgrade: webSockets(`from ${webs}`),
      }),
  });
  const { app } = heardApp();
  onTestFinished(() => app.stop().catch(() => {}));
  await app.use(web).reached("running");
  await expect.poll(() => health(app).services.web.state).toBe("up");
  const { url, server } = web.get(app);
  const agent = keepAliveAgent();
  await textAt(url, { agent });

  const restarted = db.restart(app);
  const nextAttempt = () => vi.waitUntil(() => attempts.shift(), { interval: 5, timeout: 30_000 });
  /** Sends a request, and resolves once it has reached the server. */
  async function send(options) {
    const answer = open(url, options);
    await once(server, "request");
    return { answer: answer.then(async (response) => [response.statusCode, await text(response)]) };
  }
  return {
    app,
    web,
    url,
    server,
    agent,
    restarted,
    send,
    nextAttempt,
    attempt: await nextAttempt(),
  };
}

const UNAVAILABLE = [503, "Service Unavailable"];

test("the port and its connections stay, and what arrives waits for the new listener", async () => {
  const { app, web, url, server, agent, restarted, send, attempt } = await beginRestart();
  let connections = 0;
  server.on("connection", () => connections++);
  const requests = [await send({ agent }), await send()];
  const opening = openWebSocket(url);
  await once(server, "connection");
  attempt.resolve();
  for (const { answer } of requests) expect(await answer).toEqual([200, "2"]);
  expect([await (await opening).ask(), await restarted]).toEqual(["from 2", true]);
  expect([web.get(app).server === server, connections]).toEqual([true, 2]);
});

test("after a failed attempt requests get 503, until an attempt succeeds", async () => {
  const { url, restarted, send, attempt, nextAttempt } = await beginRestart();
  const { answer } = await send();
  attempt.reject(new Error("No luck."));
  expect([await answer, await restarted]).toEqual([UNAVAILABLE, false]);
  const second = await nextAttempt();
  expect(await (await send()).answer).toEqual(UNAVAILABLE);
  await expect(openWebSocket(url)).rejects.toThrow("Unexpected server response: 503");
  second.resolve();
  await expect.poll(() => textAt(url)).toBe("2");
});

test("an attempt that fails after its serve keeps the port too", async () => {
  const serveNext = (...args) => serve(...args).then(() => Promise.reject(new Error("No luck.")));
  collectWarnings();
  let attempts = 0;
  const web = defineService({
    name: "web",
    retry: { attempts: 2, delay: "1m" },
    start: (scope) => (++attempts === 2 ? serveNext : serve)(scope, says(attempts)),
  });
  const { app } = heardApp();
  onTestFinished(() => app.stop());
  const { url } = web.get(await app.use(web).reached("running"));
  expect(await web.restart(app)).toBe(false);
  await expect.poll(() => textAt(url)).toBe("Service Unavailable");
  expect([await web.restart(app), await textAt(url)]).toEqual([true, "3"]);
});

test("a request gets 503 after 30 s, while a later one waits on", async () => {
  const { send, attempt } = await beginRestart();
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  onTestFinished(() => void vi.useRealTimers());
  const first = await send();
  vi.advanceTimersByTime(1);
  const second = await send();
  vi.advanceTimersByTime(29_999);
  expect(await first.answer).toEqual(UNAVAILABLE);
  vi.useRealTimers();
  attempt.resolve();
  expect(await second.answer).toEqual([200, "2"]);
});

describe("the port closes, and a waiting request gets 503,", () => {
  test.each([
    ["when the app stops", {}, ({ app }) => app.stop()],
    [
      "when the service is switched off",
      { optional: true },
      ({ app }) => app.set("web.enabled", false),
    ],
    [
      "when the new instance does not serve",
      { serveNext() {} },
      ({ attempt }) => attempt.resolve(),
    ],
    [
      "when an optional service has spent its attempts",
      { optional: true, serveNext: () => Promise.reject(new Error("No luck.")) },
      ({ attempt }) => attempt.resolve(),
    ],
  ])("%s", async (_, options, end) => {
    const restart = await beginRestart(options);
    const { answer } = await restart.send();
    await end(restart);
    expect(await answer).toEqual(UNAVAILABLE);
    await expectRefused(restart.url);
  });
});

test.each([
  ["an overlapping host", () => ({ host: "127.1" })],
  ["HTTPS", () => ({ https: certificate("shop") })],
])("a restart reopens the port for %s", async (_, change) => {
  let options = {};
  const { app, web, port } = await startWeb((scope, number) => serve(scope, says(number), options));
  options = { port, ...change() };
  expect([await web.restart(app), web.get(app).port]).toEqual([true, port]);
  expect(await textAt(web.get(app).url, { rejectUnauthorized: false })).toBe("2");
});

describe("when the program closes the server", () => {
  const stateOf = ({ app }) => [
    health(app).services.web.state,
    health(app).services.web.error?.message,
  ];
  const CLOSED = ["unhealthy", expect.stringMatching(/program closed the server .* "web"/)];

  test.each(["refresh", "restart"])("health says so at once, and a %s mends it", async (way) => {
    collectWarnings();
    const serving = await serveOnly(says("hello"), { upgrade: webSockets("hi") });
    await openWebSocket(serving.url);
    serving.server.close();
    expect(stateOf(serving)).toEqual(CLOSED);
    const { app, web } = serving;
    expect([await web[way](app), await textAt(web.get(app).url)]).toEqual([true, "hello"]);
    expect(health(app).services.web.state).toBe("up");
  });

  test("through the old instance's io.close(), the new instance is not well", async () => {
    collectWarnings();
    const serving = await startWeb(async (scope) => {
      const result = await serve(scope, createServer());
      const io = new SocketIo(result.server);
      scope.defer(() => io.close());
      return result;
    });
    await serving.web.refresh(serving.app);
    await expect.poll(() => stateOf(serving)).toEqual(CLOSED);
  });

  test("during its own start, it does not come up well", async () => {
    collectWarnings();
    const serving = await startWeb(
      async (scope) => void (await serve(scope, never)).server.close(),
    );
    await expect.poll(() => stateOf(serving)).toEqual(CLOSED);
  });

  test.each(["stop", "restart"])("in its own cleanup at a %s, nothing is wrong", async (way) => {
    const warnings = collectWarnings();
    const { app, web, heard } = await startWeb(async (scope) => {
      const serving = await serve(scope, says("hello"));
      scope.defer(() => void serving.server.close());
      return serving;
    });
    await (way === "stop" ? app.stop() : web.restart(app));
    expect([health(app).services.web.state, heard, warnings]).toEqual([
      way === "stop" ? "stopped" : "up",
      [],
      [],
    ]);
  });
});
