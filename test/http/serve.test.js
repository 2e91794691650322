import { generateKeyPairSync } from "node:crypto";
import { once } from "node:events";
import { Server } from "node:http";
import { createRequire } from "node:module";
import { text } from "node:stream/consumers";
import { defineService } from "appcore";
import { serve } from "appcore/http";
import express from "express";
import Fastify from "fastify";
import { Hono } from "hono";
import { describe, expect, test } from "vitest";
import { findFreePort } from "../../examples/shop/TemporaryPostgres.js";
import { deferred, heardApp, rejectionOf } from "../support/apps.js";
import { startScript } from "../support/processes.js";
import {
  certificate,
  collectWarnings,
  keepAliveAgent,
  open,
  openWebSocket,
  rawClient,
  refusalOf,
  serveOnly,
  startWeb,
  textAt,
  webSockets,
} from "./serving.js";

const hello = (_, response) => response.end("hello");

test("it listens on any free port of 127.0.0.1", async () => {
  const { url, port, server } = await serveOnly(hello);
  expect(server).toBeInstanceOf(Server);
  expect(server.address()).toMatchObject({ address: "127.0.0.1", port });
  expect([url, await textAt(url)]).toEqual([`http://127.0.0.1:${port}`, "hello"]);
});

test("it frees the port at the stop", async () => {
  const port = await findFreePort();
  await (await serveOnly(hello, { port })).app.stop();
  expect(await textAt((await serveOnly(hello, { port })).url)).toBe("hello");
});

test("it serves an Express app", async () => {
  const routes = express().post("/echo", express.json(), (request, response) => {
    response.status(201).cookie("a", "1").cookie("b", "2").json(request.body);
  });
  const { url } = await serveOnly(routes);
  const headers = { "content-type": "application/json", connection: "close" };
  const response = await fetch(`${url}/echo`, { method: "POST", headers, body: "[1]" });
  expect([response.status, await response.json()]).toEqual([201, [1]]);
  expect(response.headers.getSetCookie()).toHaveLength(2);
});

test("it serves Fastify's routing", async () => {
  const { url } = await startWeb(async (scope) => {
    const fastify = Fastify().get("/items/:id", (request) => request.params);
    scope.defer(() => fastify.close());
    await fastify.ready();
    return serve(scope, fastify.routing);
  });
  expect(await textAt(`${url}/items/7`)).toBe('{"id":"7"}');
});

test("it serves HTTPS, with WebSockets", async () => {
  const https = certificate("shop");
  const { app, url, port } = await serveOnly(hello, { https, upgrade: webSockets("hi") });
  const socket = await openWebSocket(url, { ca: https.cert });
  expect(url).toBe(`https://127.0.0.1:${port}`);
  expect([await textAt(url, { ca: https.cert }), await socket.ask()]).toEqual(["hello", "hi"]);
  await app.stop();
  expect(await socket.closeCode).toBe(1001);
});

test("the CommonJS copy serves a service of the ESM copy", async () => {
  const commonJs = createRequire(import.meta.url)("appcore/http");
  const { url } = await startWeb((scope) => commonJs.serve(scope, hello));
  expect(await textAt(url)).toBe("hello");
});

test("without `upgrade`, a request to upgrade is an ordinary request", async () => {
  const { url } = await serveOnly(hello);
  const headers = { connection: "upgrade, close", upgrade: "h2c" };
  expect(await textAt(url, { headers })).toBe("hello");
});

test("a taken port is reported with its advice", async () => {
  const { port } = await serveOnly(hello);
  const { code, stderr } = await startScript(`
    import { Appcore, defineService } from "appcore";
    import { serve } from "appcore/http";
    import { run } from "appcore/node";
    const start = (scope) => serve(scope, () => {}, { port: ${port} });
    await run(Appcore().use(defineService({ name: "web", start })));
  `).exited;
  expect(code).toBe(1);
  expect(stderr).toMatch(/failed to start in \w+ "web"/);
  expect(stderr).toContain(`EADDRINUSE: address already in use 127.0.0.1:${port}`);
  expect(stderr).toContain("Stop the program that has this port, or configure another port.");
});

test("a retry gets the port that the failed attempt had", async () => {
  const port = await findFreePort();
  let attempts = 0;
  const web = defineService({
    name: "web",
    retry: { attempts: 2, delay: 1 },
    async start(scope) {
      const serving = await serve(scope, hello, { port });
      if (++attempts === 1) throw new Error("Not yet.");
      return serving;
    },
  });
  const { app } = heardApp();
  await app.use(web).reached("running");
  expect(await textAt(`http://127.0.0.1:${port}`)).toBe("hello");
  await app.stop();
});

test("a call after its attempt was given up rejects, and takes no port", async () => {
  const port = await findFreePort();
  const late = deferred();
  const web = defineService({
    name: "web",
    timeout: 1,
    async start(scope) {
      await once(scope.signal, "abort");
      late.resolve(rejectionOf(serve(scope, hello, { port })));
    },
  });
  heardApp().app.use(web);
  expect(await late.promise).toMatchObject({ code: "APPCORE_TIMEOUT" });
  await expect(textAt(`http://127.0.0.1:${port}`)).rejects.toMatchObject({ code: "ECONNREFUSED" });
});

describe("a listener that fails", () => {
  const fail = () => {
    throw new Error("No luck at postgres://shop:hunter2@db/shop");
  };

  test.each([
    ["throws", fail],
    ["rejects", async () => fail()],
  ])("and %s gives 500 and a masked warning, and the app carries on", async (_, failing) => {
    const warnings = collectWarnings();
    const { app, heard, url } = await serveOnly((_, response) => {
      response.setHeader("set-cookie", "half=done");
      return failing();
    });
    const response = await open(url);
    expect([response.statusCode, await text(response)]).toEqual([500, "Internal Server Error"]);
    expect(response.headers).not.toHaveProperty("set-cookie");
    expect(warnings).toMatchObject([{ code: "APPCORE_REQUEST_FAILED" }]);
    expect(warnings[0].message).toMatch(/service "web".*No luck/);
    expect(warnings[0].detail).toContain("serve.test.js");
    expect(`${warnings[0].stack} ${warnings[0].detail}`).not.toContain("hunter2");
    expect([app.state, heard]).toEqual(["running", []]);
  });

  test("after its headers has its response cut, so that it does not look complete", async () => {
    const warnings = collectWarnings();
    const { url } = await serveOnly(async (_, response) => {
      await new Promise((sent) => response.write("half", sent));
      fail();
    });
    await expect(textAt(url)).rejects.toMatchObject({ code: "ECONNRESET" });
    expect(warnings).toHaveLength(1);
  });

  test("because its client hung up is no warning", async () => {
    const warnings = collectWarnings();
    const serving = await serveOnly((request) => text(request));
    const { socket } = await rawClient(serving);
    socket.write("POST / HTTP/1.1\r\nHost: test\r\nContent-Length: 9\r\n\r\nhalf");
    await once(serving.server, "request");
    socket.destroy();
    await serving.app.stop();
    expect(warnings).toEqual([]);
  });

  test("in an upgrade gives 500", async () => {
    const warnings = collectWarnings();
    const { url } = await serveOnly(hello, { upgrade: fail });
    await expect(openWebSocket(url)).rejects.toThrow("Unexpected server response: 500");
    expect(warnings).toHaveLength(1);
  });
});

describe("a fetch handler in place of a listener", () => {
  const hono = new Hono().get("*", (context) => context.text("hello"));

  test.each([
    ["hono.fetch", hono.fetch],
    ["one that returns a Response", () => new Response("hello")],
    ["one that resolves to a Response", async () => new Response(null, { status: 204 })],
  ])("%s gives 500, and a warning that names the adapter", async (_, listener) => {
    const warnings = collectWarnings();
    const { url } = await serveOnly(listener);
    expect((await open(url)).statusCode).toBe(500);
    expect(warnings).toMatchObject([{ code: "APPCORE_REQUEST_FAILED" }]);
    expect(warnings[0].message).toMatch(/service "web".*getRequestListener.*@hono\/node-server/);
  });

  test("the Hono app itself is refused with the same advice", async () => {
    expect((await refusalOf(hono)).message).toContain("@hono/node-server");
  });

  test("a listener may return a Response whose body it is passing on", async () => {
    const { url } = await serveOnly((_, response) => {
      const upstream = new Response("hello");
      void upstream.text().then((body) => response.end(body));
      return upstream;
    });
    expect(await textAt(url)).toBe("hello");
  });
});

test("an idle connection is kept for 72 s, unless the options of HTTPS say otherwise", async () => {
  const { url } = await serveOnly(hello);
  expect((await open(url, { agent: keepAliveAgent() })).headers["keep-alive"]).toBe("timeout=72");
  const https = { ...certificate("shop"), keepAliveTimeout: 9000 };
  expect((await serveOnly(hello, { https })).server.keepAliveTimeout).toBe(9000);
});

describe("bad input", () => {
  async function messageOf(...args) {
    const error = await refusalOf(...args);
    expect(error.name).toBe("AppcoreError");
    expect(error.message).toContain('serve() in service "web"');
    return error.message;
  }

  test.each([
    [[{}], /a request listener.*Fastify's routing, but got object/],
    [[hello, 3000], /an object of options.*but got number/],
    [[hello, { prot: 1 }], /Unknown option "prot".*Did you mean port\?/],
    [[hello, { port: "3000" }], /whole number.*option port.*but got string/],
    [[hello, { port: 65_536 }], /from 0 to 65535/],
    [[hello, { port: -1 }], /from 0 to 65535/],
    [[hello, { port: Number.NaN }], /from 0 to 65535/],
    [[hello, { host: "" }], /option host/],
    [[hello, { path: "" }], /option path/],
    [[hello, { path: "a".repeat(200) }], /option path .* is longer than/],
    [[hello, { fd: "3" }], /file descriptor as the option fd .* but got string/],
    [[hello, { fd: 3, port: 80 }], /both fd and port/],
    [[hello, { path: "a.sock", host: "::1" }], /both path and host/],
    [[hello, { http2: true }], /not HTTP\/2/],
    [[hello, { https: { ALPNProtocols: ["h2"] } }], /not HTTP\/2/],
    [[hello, { upgrade: {} }], /a function as the option upgrade/],
    [[hello, { https: true }], /option https.*but got boolean/],
    [[hello, { https: {} }], /key is missing or empty/],
    [[hello, { https: { key: "a", cert: "b" } }], /option https.*cannot be used/],
  ])("%j is refused", async (args, message) => {
    expect(await messageOf(...args)).toMatch(message);
  });

  test("a key that does not belong to the certificate is refused, whatever its kind", async () => {
    const { cert, key: ownKey } = certificate("shop");
    const otherKind = generateKeyPairSync("ed25519").privateKey;
    for (const key of [
      certificate("other").key,
      otherKind.export({ type: "pkcs8", format: "pem" }),
    ]) {
      expect(await messageOf(hello, { https: { key, cert } })).toMatch(/mismatch|does not belong/);
    }
    expect(await messageOf(hello, { https: { key: ownKey, cert: "" } })).toMatch(/cert is missing/);
  });

  test("an app in place of a scope is refused", async () => {
    await expect(serve(heardApp().app, hello)).rejects.toThrow(/the scope that a service's start/);
  });
});
