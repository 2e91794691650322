import { once } from "node:events";
import { createServer, request as httpRequest } from "node:http";
import { createSecureServer, createServer as createHttp2Server } from "node:http2";
import { createServer as createHttpsServer } from "node:https";
import { text } from "node:stream/consumers";
import { serve } from "appcore/http";
import Fastify from "fastify";
import { describe, expect, onTestFinished, test } from "vitest";
import { WebSocketServer } from "ws";
import { deferred } from "../support/apps.js";
import {
  beginStop,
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
} from "./serving.js";

const hello = (_, response) => response.end("hello");
const keepAliveAt = async (url) =>
  (await open(url, { agent: keepAliveAgent() })).resume().headers["keep-alive"];

test("the port is appcore's own, and closing the given server leaves it open", async () => {
  const given = createServer(hello);
  const { app, url, server } = await serveOnly(given);
  await once(given.close(), "close");
  expect([server === given, given.listening, await textAt(url)]).toEqual([false, false, "hello"]);
  await app.stop();
  expect(given.listenerCount("newListener")).toBe(0);
});

describe("timeouts and limits", () => {
  test("Fastify's apply", async () => {
    const fastify = Fastify({
      keepAliveTimeout: 91_000,
      requestTimeout: 1234,
      http: { maxHeaderSize: 40_000 },
    });
    await fastify.get("/", () => "hello").ready();
    const { url, server } = await serveOnly(fastify.server);
    const statusWith = async (size) =>
      (await open(url, { headers: { big: "a".repeat(size) } })).statusCode;
    expect([await keepAliveAt(url), server.requestTimeout]).toEqual(["timeout=91", 1234]);
    expect([await statusWith(30_000), await statusWith(41_000)]).toEqual([200, 431]);
  });

  test("a request that is sent too slowly gets 408", async () => {
    const options = { requestTimeout: 50, connectionsCheckingInterval: 10 };
    const client = await rawClient(await serveOnly(createServer(options, hello)));
    client.socket.write("GET / HT");
    expect(await client.closed).toMatch(/^HTTP\/1.1 408/);
  });

  test("they change at a takeover, and Node's 5 s counts as unset", async () => {
    const options = [{ keepAliveTimeout: 9000 }, {}, { keepAliveTimeout: 7000 }];
    const { app, web, url } = await startWeb((scope, number) =>
      serve(scope, createServer(options[number - 1], hello)),
    );
    const seen = [await keepAliveAt(url)];
    while (seen.length < 3) seen.push((await web.refresh(app)) && (await keepAliveAt(url)));
    expect(seen).toEqual(["timeout=9", "timeout=72", "timeout=7"]);
  });

  test("a refresh that is undone changes none", async () => {
    collectWarnings();
    const { app, web, url } = await startWeb(async (scope, number) => {
      const serving = await serve(scope, createServer({ keepAliveTimeout: number * 8000 }, hello));
      if (number === 2) throw new Error("No luck.");
      return serving;
    });
    expect([await web.refresh(app), await keepAliveAt(url)]).toEqual([false, "timeout=8"]);
  });
});

describe("events", () => {
  test("connection and clientError reach it, each once", async () => {
    const sockets = [];
    const given = createServer(hello)
      .on("connection", (socket) => sockets.push(socket))
      .on("clientError", (error, socket) => socket.end(error.code));
    const serving = await serveOnly(given);
    const client = await rawClient(serving);
    client.socket.write("nonsense\r\n\r\n");
    expect([await client.closed, await textAt(serving.url)]).toEqual([
      "HPE_INVALID_METHOD",
      "hello",
    ]);
    expect(sockets).toHaveLength(2);
  });

  test("checkContinue is its to answer, and Node answers again once it stops listening", async () => {
    const given = createServer(hello);
    const { url } = await serveOnly(given);
    given.once("checkContinue", (_, response) => response.writeHead(413).end());
    const status = async () =>
      (await open(url, { headers: { expect: "100-continue" } })).statusCode;
    expect([await status(), await status()]).toEqual([413, 200]);
  });

  test("a tunnel that it opens for CONNECT is ended at the stop", async () => {
    const given = createServer().on("connect", (_, socket) =>
      socket.write("HTTP/1.1 200 OK\r\n\r\n"),
    );
    const { app, url } = await serveOnly(given);
    const [, tunnel] = await once(
      httpRequest(url, { method: "CONNECT", agent: false }).end(),
      "connect",
    );
    const rest = text(tunnel);
    await app.stop();
    expect(await rest).toBe("");
  });

  test("ws may be attached after serve, and with no listener a request gets 404", async () => {
    const given = createServer();
    const { url } = await serveOnly(given);
    new WebSocketServer({ server: given }).on("connection", (client) => {
      client.on("message", () => client.send("hi"));
    });
    expect([await (await openWebSocket(url)).ask(), (await open(url)).statusCode]).toEqual([
      "hi",
      404,
    ]);
  });

  test("a stop awaits the promises of its listeners, and a rejection is a warning", async () => {
    const warnings = collectWarnings();
    const work = deferred();
    const order = [];
    const given = createServer(hello).on("request", async () => {
      order.push(await work.promise);
      throw new Error("No luck.");
    });
    const serving = await startWeb((scope) => {
      scope.defer(() => order.push("cleanup"));
      return serve(scope, given);
    });
    await textAt(serving.url);
    const { stopped } = await beginStop(serving);
    work.resolve("work");
    await stopped;
    expect([order, warnings.length]).toEqual([["work", "cleanup"], 1]);
  });

  test("an HTTPS server gets its requests, and hears once of a failed handshake", async () => {
    const https = certificate("shop");
    const heard = [];
    const given = createHttpsServer(https, hello)
      .on("secureConnection", () => heard.push("secureConnection"))
      .on("tlsClientError", () => heard.push("tlsClientError"))
      .on("clientError", (_, socket) => (heard.push("clientError"), socket.destroy()));
    const { url } = await serveOnly(given, { https });
    expect(await textAt(url, { ca: https.cert })).toBe("hello");
    await expect(textAt(url.replace("https", "http"))).rejects.toThrow("socket hang up");
    await expect
      .poll(() => heard.toSorted((a, b) => a.localeCompare(b)))
      .toEqual(["clientError", "secureConnection", "tlsClientError"]);
  });

  test("an HTTPS server's demands on its clients hold, though the option has only the certificate", async () => {
    const [https, client] = [certificate("shop"), certificate("client")];
    const demands = { ca: client.cert, requestCert: true, minVersion: "TLSv1.3" };
    const { url } = await serveOnly(createHttpsServer({ ...https, ...demands }, hello), { https });
    const ask = (options) => textAt(url, { ca: https.cert, ...options }).catch(() => "refused");
    expect([
      await ask(client),
      await ask({}),
      await ask(certificate("stranger")),
      await ask({ ...client, maxVersion: "TLSv1.2" }),
    ]).toEqual(["hello", "refused", "refused", "refused"]);
  });
});

describe("what is refused", () => {
  test.each([
    ["HTTPS without the option", () => createHttpsServer({}), /certificate.*the option https/],
    ["HTTP/2", createHttp2Server, /an HTTP\/2 server.*Turn HTTP\/2 off/],
    ["HTTP/2 over TLS", () => createSecureServer({ allowHTTP1: true }), /an HTTP\/2 server/],
    ["Fastify with http2", () => Fastify({ http2: true }).server, /an HTTP\/2 server/],
    ["Fastify itself", Fastify, /such as .*fastify\.server/],
  ])("%s", async (_, create, message) => {
    expect((await refusalOf(create())).message).toMatch(message);
  });

  test("a server that is listening", async () => {
    const given = createServer().listen(0, "127.0.0.1");
    onTestFinished(() => void given.close());
    await once(given, "listening");
    expect((await refusalOf(given)).message).toMatch(/already listening.*Leave out .* listen\(\)/);
  });
});
