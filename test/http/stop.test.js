import { once } from "node:events";
import { connect } from "node:net";
import { Duplex } from "node:stream";
import { text } from "node:stream/consumers";
import { setImmediate as nextTurn } from "node:timers/promises";
import tls from "node:tls";
import { serve } from "appcore/http";
import express from "express";
import { describe, expect, onTestFinished, test } from "vitest";
import { WebSocketServer } from "ws";
import { deferred, never, rejectionOf } from "../support/apps.js";
import {
  beginStop,
  certificate,
  get,
  heldRequests,
  keepAliveAgent,
  open,
  openWebSocket,
  rawClient,
  serveOnly,
  startWeb,
  textAt,
  useSteadyClock,
  webSockets,
} from "./serving.js";

const echoPath = (request, response) => response.end(request.url);
const connectionHeaders = (received) => received.match(/(?<=^connection: )[\w-]+/gim);

describe("requests", () => {
  test("one in flight is answered with Connection: close, before the earlier cleanups", async () => {
    const held = heldRequests();
    let isPoolOpen = true;
    const serving = await startWeb((scope) => {
      scope.defer(() => (isPoolOpen = false));
      return serve(scope, held.listener);
    });
    const answer = open(serving.url, { agent: keepAliveAgent() });
    const { response } = await held.next();
    const { stopped } = await beginStop(serving);
    await expect(textAt(serving.url)).rejects.toMatchObject({ code: "ECONNREFUSED" });
    response.end(`open: ${isPoolOpen}`);
    expect((await answer).headers.connection).toBe("close");
    expect(await text(await answer)).toBe("open: true");
    await stopped;
    expect(isPoolOpen).toBe(false);
  });

  test.each([
    ["an object", [{ Connection: "keep-alive", "set-cookie": ["a", "b"] }]],
    ["a flat array", [["set-cookie", "a", "set-cookie", "b", "connection", "keep-alive"]]],
    ["pairs", [Array.from("ab", (value) => ["set-cookie", value])]],
    ["a reason and an object", ["Fine", { "set-cookie": ["a", "b"] }]],
  ])("headers given to writeHead as %s are kept beside it", async (_, args) => {
    const held = heldRequests();
    const serving = await serveOnly(held.listener);
    const answer = open(serving.url, { agent: keepAliveAgent() });
    const { response } = await held.next();
    await beginStop(serving);
    response.writeHead(200, ...args).end();
    expect((await answer).headers).toMatchObject({ connection: "close", "set-cookie": ["a", "b"] });
    expect((await answer).statusMessage).toBe(args.length > 1 ? "Fine" : "OK");
  });

  test("those that wait in the system's queue are answered too", async () => {
    const { app, port } = await serveOnly(echoPath);
    const sockets = Array.from({ length: 30 }, () => connect(port, "127.0.0.1"));
    const answers = sockets.map((socket) => (socket.write(get("/queued")), text(socket)));
    await app.stop();
    for (const answer of await Promise.all(answers)) expect(answer).toMatch(/\/queued$/);
  });

  test("pipelined ones are all answered, and only the last says close", async () => {
    const held = heldRequests();
    const serving = await serveOnly(held.listener);
    const client = await rawClient(serving);
    client.socket.write(get("/1") + get("/2"));
    const requests = [await held.next(), await held.next()];
    await beginStop(serving);
    for (const { request, response } of requests) echoPath(request, response);
    expect(await client.closed).toMatch(/\/1HTTP.*\/2$/s);
    expect(connectionHeaders(await client.closed)).toEqual(["keep-alive", "close"]);
  });

  test("one that follows a response with Connection: close has no effect", async () => {
    const held = heldRequests();
    const serving = await serveOnly(held.listener);
    const client = await rawClient(serving);
    client.socket.write(get("/1"));
    const { response } = await held.next();
    const { stopped } = await beginStop(serving);
    response.write("first");
    client.socket.write(get("/2"));
    await once(serving.server, "request");
    response.end();
    await stopped;
    expect(held.count()).toBe(1);
  });

  test("a listener's promise is awaited, also when its client has gone", async () => {
    const [began, work] = [deferred(), deferred()];
    const order = [];
    const serving = await startWeb((scope) => {
      scope.defer(() => order.push("cleanup"));
      return serve(scope, async (_, response) => {
        began.resolve(response);
        order.push(await work.promise);
      });
    });
    const { socket } = await rawClient(serving);
    socket.write(get("/"));
    const gone = once(await began.promise, "close");
    socket.destroy();
    await gone;
    const idle = await rawClient(serving);
    const { stopped } = await beginStop(serving);
    await idle.closed;
    work.resolve("work");
    await stopped;
    expect(order).toEqual(["work", "cleanup"]);
  });
});

describe("connections", () => {
  test("an idle one may still send requests, even pipelined", async () => {
    useSteadyClock();
    const serving = await serveOnly(echoPath);
    const client = await rawClient(serving);
    client.socket.write(get("/1"));
    await client.receives("/1");
    await beginStop(serving);
    client.socket.write(get("/2") + get("/3"));
    expect(await client.closed).toMatch(/\/1HTTP.*\/2HTTP.*\/3$/s);
    expect(connectionHeaders(await client.closed)).toEqual(["keep-alive", "keep-alive", "close"]);
  });

  test("idle and unused ones are closed, while half-sent requests are waited for", async () => {
    const serving = await serveOnly(async (request, response) => {
      response.end(request.url + (await text(request)));
    });
    const idle = await rawClient(serving);
    const unused = await rawClient(serving);
    const halfHeaders = await rawClient(serving);
    const halfBody = await rawClient(serving);
    idle.socket.write(get("/idle"));
    halfHeaders.socket.write(`${get("/1")}GET /2 HT`);
    halfBody.socket.write("POST /3 HTTP/1.1\r\nHost: test\r\nContent-Length: 2\r\n\r\na");
    await Promise.all([idle.receives("/idle"), halfHeaders.receives("/1")]);

    const { stopped } = await beginStop(serving);
    await Promise.all([idle.closed, unused.closed]);
    halfHeaders.socket.write("TP/1.1\r\nHost: test\r\n\r\n");
    halfBody.socket.write("b");
    expect(await halfHeaders.closed).toMatch(/\/2$/);
    expect(await halfBody.closed).toMatch(/\/3ab$/);
    await stopped;
  });

  test("a download that began before the stop arrives whole, however slow its client", async () => {
    const size = 16 * 1024 * 1024;
    const serving = await serveOnly((_, response) => response.end(Buffer.alloc(size)));
    const download = await open(serving.url, { agent: keepAliveAgent() });
    const unused = await rawClient(serving);
    const { stopped } = await beginStop(serving);
    await unused.closed;
    expect(download.headers.connection).toBe("keep-alive");
    expect(Buffer.concat(await download.toArray()).length).toBe(size);
    await stopped;
  });

  test("a TLS handshake may finish and ask, and one that stalls is closed", async () => {
    useSteadyClock();
    const https = certificate("shop");
    const serving = await serveOnly(echoPath, { https });
    const stalled = await rawClient(serving);
    stalled.socket.write(Buffer.from([0x16, 0x03, 0x01]));
    const unused = tls.connect({ port: serving.port, host: "127.0.0.1", ca: https.cert });
    await once(serving.server, "secureConnection");

    // This client hears the server's half of the handshake only once the stop has begun.
    const wire = connect(serving.port, "127.0.0.1");
    const gate = new Duplex({ read() {}, write: (chunk, _, done) => wire.write(chunk, done) });
    const slow = tls.connect({ socket: gate, host: "127.0.0.1", ca: https.cert });
    slow.write(get("/slow"));
    const [serverHello] = await once(wire, "data");
    wire.pause();
    const { stopped } = await beginStop(serving);
    gate.push(serverHello);
    wire.on("data", (chunk) => gate.push(chunk)).on("end", () => gate.push(null));
    wire.resume();

    expect(await text(slow)).toMatch(/\/slow$/);
    expect([await text(unused), await stalled.closed]).toEqual(["", ""]);
    await stopped;
  });
});

describe("event streams", () => {
  const TYPE = "text/event-stream; charset=utf-8";

  test.each([
    ["setHeader", (_, response) => response.setHeader("content-type", TYPE).write("data: 1\n\n")],
    [
      "writeHead",
      (_, response) => response.writeHead(200, { "Content-Type": TYPE }).write("data: 1\n\n"),
    ],
    [
      "a flat array",
      (_, response) => response.writeHead(200, "OK", ["content-type", TYPE]).write("data: 1\n\n"),
    ],
    [
      "Express",
      express()
        .disable("x-powered-by")
        .use((_, response) =>
          response.writeHead(200, { "content-type": TYPE }).write("data: 1\n\n"),
        ),
    ],
  ])("one whose type was set through %s ends cleanly", async (_, listener) => {
    const { app, url } = await serveOnly(listener);
    const stream = await open(url);
    await app.stop();
    expect(await text(stream)).toBe("data: 1\n\n");
  });

  test("one that begins during the stop is ended, with or without headers sent", async () => {
    const held = heldRequests();
    const serving = await serveOnly(held.listener);
    const flushed = textAt(serving.url);
    const first = await held.next();
    const silent = textAt(serving.url);
    const second = await held.next();
    const { stopped } = await beginStop(serving);
    first.response.writeHead(200, { "content-type": TYPE }).write("data: late\n\n");
    second.response.setHeader("content-type", TYPE);
    expect([await flushed, await silent]).toEqual(["data: late\n\n", ""]);
    await stopped;
  });

  test("a listener that goes on writing, and never returns, does no harm", async () => {
    let isTestOver = false;
    onTestFinished(() => void (isTestOver = true));
    const { app, heard, url } = await serveOnly(async (_, response) => {
      response.setHeader("content-type", TYPE);
      for (let count = 0; !isTestOver && count < 1e6; count++) {
        response.write("data: 1\n\n");
        await nextTurn();
      }
    });
    const events = text(await open(url));
    await app.stop();
    expect((await events).replaceAll("data: 1\n\n", "")).toBe("");
    expect(heard).toEqual([]);
  });
});

describe("upgraded sockets", () => {
  const upgradeTo = (protocol) =>
    `GET / HTTP/1.1\r\nHost: test\r\nConnection: Upgrade\r\nUpgrade: ${protocol}\r\n\r\n`;
  const SWITCHED = "HTTP/1.1 101 Switching Protocols\r\n\r\n";

  test("a WebSocket is closed with 1001, also on a WebSocketServer that has the server", async () => {
    const { app, url, server } = await serveOnly(echoPath);
    const connected = once(new WebSocketServer({ server }), "connection");
    const socket = await openWebSocket(url);
    const closedOnServer = once((await connected)[0], "close");
    await app.stop();
    expect([await socket.closeCode, (await closedOnServer)[0]]).toEqual([1001, 1001]);
  });

  test("a handshake that is answered during the stop ends cleanly too", async () => {
    useSteadyClock();
    const asked = deferred();
    const serving = await serveOnly(echoPath, { upgrade: (...args) => asked.resolve(args) });
    const opening = openWebSocket(serving.url);
    const args = await asked.promise;
    await beginStop(serving);
    webSockets()(...args);
    expect(await (await opening).closeCode).toBe(1001);
  });

  test("no frame is put into another protocol or a pipe, and an ignored upgrade gets 503", async () => {
    const answers = [
      (socket) => socket.write(SWITCHED),
      (socket) =>
        Duplex.from(async function* () {
          yield SWITCHED;
          await never();
        }).pipe(socket),
      () => {},
    ];
    const serving = await serveOnly(echoPath, { upgrade: (_, socket) => answers.shift()(socket) });
    const clients = [];
    for (const protocol of ["chat", "websocket", "websocket"]) {
      // Such a client never ends its own side.
      clients.push(await rawClient(serving, { allowHalfOpen: true }));
      clients.at(-1).socket.write(upgradeTo(protocol));
      await once(serving.server, "upgrade");
    }
    await serving.app.stop();
    expect(await Promise.all(clients.map(({ closed }) => closed))).toEqual([
      SWITCHED,
      SWITCHED,
      expect.stringMatching(/^HTTP\/1.1 503 /),
    ]);
  });
});

describe("stopTimeout", () => {
  test("what outlasts it is destroyed and counted, and the other cleanups run", async () => {
    const held = heldRequests();
    let isCleanedUp = false;
    const { app, url } = await startWeb(
      (scope) => {
        scope.defer(() => (isCleanedUp = true));
        return serve(scope, held.listener);
      },
      { stopTimeout: 100 },
    );
    const answers = [1, 2, 3].map(() => rejectionOf(textAt(url)));
    await Promise.all(answers.map(held.next));
    expect((await rejectionOf(app.stop())).errors).toMatchObject([
      {
        code: "APPCORE_TIMEOUT",
        message:
          'The cleanup "serve" of service "web" did not finish within 100 ms. 3 connections were destroyed. Unfinished: GET / (3 times)',
      },
    ]);
    for (const error of await Promise.all(answers)) expect(error.code).toBe("ECONNRESET");
    expect(isCleanedUp).toBe(true);
  });

  test("a listener that never settles is named", async () => {
    const listener = (_, response) => (response.end(), never());
    const { app, url } = await serveOnly(listener, {}, { stopTimeout: 100 });
    await textAt(url);
    const { errors } = await rejectionOf(app.stop());
    expect(errors[0].message).toContain("The listener was still at work on 1 request.");
  });

  test("an idle connection does not use up a short one", async () => {
    useSteadyClock();
    const { app, url } = await serveOnly(echoPath, {}, { stopTimeout: 500 });
    await textAt(url, { agent: keepAliveAgent() });
    await expect(app.stop()).resolves.toBeUndefined();
  });
});
