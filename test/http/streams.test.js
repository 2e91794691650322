import { once } from "node:events";
import { createServer } from "node:http";
import { PassThrough } from "node:stream";
import { text } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import { createGzip, gunzipSync } from "node:zlib";
import { getRequestListener } from "@hono/node-server";
import { serve } from "appcore/http";
import Fastify from "fastify";
import { Hono } from "hono";
import { streamSSE } from "hono/streaming";
import { describe, expect, test } from "vitest";
import { deferred, never, sleep } from "../support/apps.js";
import {
  collectWarnings,
  get,
  keepAliveAgent,
  open,
  rawClient,
  serveOnly,
  startWeb,
  useSteadyClock,
} from "./serving.js";

const HEADERS = { "content-type": "text/event-stream" };
const EVENT = "data: 1\n\n";
const WAYS = { stop: ({ app }) => app.stop(), refresh: ({ app, web }) => web.refresh(app) };

describe.each(Object.entries(WAYS))("at a %s, a stream that answers a POST", (_, end) => {
  test("finishes, and its listener is awaited", async () => {
    const order = [];
    const serving = await startWeb((scope, number) => {
      scope.defer(() => order.push(`cleanup ${number}`));
      return serve(scope, async (_, response) => {
        response.writeHead(200, HEADERS);
        for (let count = 0; count < 10; count++) await (response.write(EVENT), sleep(10));
        response.end();
        await sleep(50);
        order.push("listener");
      });
    });
    const events = text(await open(serving.url, { method: "POST" }));
    await end(serving);
    expect(await events).toBe(EVENT.repeat(10));
    await expect.poll(() => order).toEqual(["listener", "cleanup 1"]);
  });

  test("and never ends gets most of the deadline, and is then ended with no error", async () => {
    useSteadyClock();
    const warnings = collectWarnings();
    const cleanedUp = deferred();
    const serving = await startWeb(
      (scope) => {
        scope.defer(cleanedUp.resolve);
        return serve(
          scope,
          (_, response) => (response.writeHead(200, HEADERS).write(EVENT), never()),
        );
      },
      { stopTimeout: 1500, retireTimeout: 1500 },
    );
    const events = text(await open(serving.url, { method: "POST" }));
    const began = performance.now();
    await end(serving);
    expect(await events).toBe(EVENT);
    expect(performance.now() - began).toBeGreaterThan(1000);
    await cleanedUp.promise;
    expect([...serving.heard, ...warnings]).toEqual([]);
  });
});

/** Each makes an endless stream, and calls `hear` in the way that its framework tells of a client's leaving. */
const PRODUCERS = {
  "close, on a response that was not ended": (hear) => (_, response) => {
    response.on("close", () => response.writableEnded || hear());
    response.writeHead(200, HEADERS).write(EVENT);
  },
  "the request's aborted": (hear) => (request, response) => {
    request.on("aborted", hear);
    response.writeHead(200, HEADERS).write(EVENT);
  },
  "the socket's close": (hear) => (request, response) => {
    request.socket.on("close", hear);
    response.writeHead(200, HEADERS).write(EVENT);
  },
  "a pipeline that rejects": (hear) => (_, response) => {
    const source = new PassThrough();
    source.write(EVENT);
    return pipeline(source, response.writeHead(200, HEADERS)).catch(hear);
  },
  "the signal of Hono's request": (hear) =>
    honoStream((context) => context.req.raw.signal.addEventListener("abort", hear)),
  "onAbort of Hono's stream": (hear) => honoStream((_, stream) => stream.onAbort(hear)),
  async "Fastify's onRequestAbort"(hear) {
    const fastify = Fastify().addHook("onRequestAbort", async (_request) => hear());
    fastify.get("/", (_, reply) => {
      const source = new PassThrough();
      source.write(EVENT);
      return reply.headers(HEADERS).send(source);
    });
    await fastify.ready();
    return fastify.server;
  },
};

function honoStream(watch) {
  const hono = new Hono().get("/", (context) =>
    streamSSE(context, async (stream) => {
      watch(context, stream);
      await stream.write(EVENT);
      await never();
    }),
  );
  return createServer(getRequestListener(hono.fetch, { overrideGlobalObjects: false }));
}

describe.each(Object.entries(WAYS))("when a %s ends a stream", (_, end) => {
  test.each(Object.entries(PRODUCERS))("its producer hears through %s", async (_, create) => {
    const order = [];
    const serving = await startWeb(async (scope) => {
      scope.defer(() => order.push("cleanup"));
      return serve(scope, await create(() => order.push("heard")));
    });
    const events = text(await open(serving.url, { agent: keepAliveAgent() }));
    await end(serving);
    expect(await events).toBe(EVENT);
    await expect.poll(() => order).toEqual(["heard", "cleanup"]);
  });
});

const subscribe = (_, response) => response.writeHead(200, HEADERS).write(EVENT);

test("a client that subscribes again at once is not sent down the closing connection", async () => {
  const { app, web, url } = await serveOnly(subscribe);
  const agent = keepAliveAgent();
  const again = text(await open(url, { agent })).then(() => open(url, { agent }));
  await web.refresh(app);
  expect((await again).resume().statusCode).toBe(200);
});

test("a stream over HTTP/1.0, as from nginx, ends with no chunk", async () => {
  const serving = await serveOnly(subscribe);
  const client = await rawClient(serving, { allowHalfOpen: true });
  client.socket.write("GET / HTTP/1.0\r\n\r\n");
  await client.receives(EVENT);
  await serving.app.stop();
  expect((await client.closed).split("\r\n\r\n").slice(1)).toEqual([EVENT]);
});

test("a request that is pipelined behind a stream is answered", async () => {
  const serving = await serveOnly((request, response) =>
    request.url === "/" ? setImmediate(subscribe, request, response) : response.end("second"),
  );
  const client = await rawClient(serving);
  client.socket.write(get("/") + get("/2"));
  await client.receives(EVENT);
  await serving.app.stop();
  expect(await client.closed).toMatch(/second$/);
});

test("a stream that a middleware compresses is finished by that middleware", async () => {
  const { app, url } = await serveOnly((_, response) => {
    const end = response.end.bind(response);
    const gzip = createGzip()
      .on("data", (chunk) => response.write(chunk))
      .on("end", end);
    response.end = () => gzip.end();
    response.setHeader("content-encoding", "gzip").writeHead(200, HEADERS).flushHeaders();
    gzip.write(EVENT);
  });
  const chunks = (await open(url)).toArray();
  await app.stop();
  expect(String(gunzipSync(Buffer.concat(await chunks)))).toBe(EVENT);
});

test("what a producer does once it has heard comes before the earlier cleanups", async () => {
  const order = [];
  const { app, url } = await startWeb((scope) => {
    scope.defer(() => order.push("cleanup"));
    return serve(scope, async (request, response) => {
      subscribe(request, response);
      await once(response, "close");
      await sleep(30);
      order.push("unsubscribed");
    });
  });
  const events = text(await open(url));
  await app.stop();
  expect([await events, order]).toEqual([EVENT, ["unsubscribed", "cleanup"]]);
});
