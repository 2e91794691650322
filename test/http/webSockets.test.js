import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { serve } from "appcore/http";
import fc from "fast-check";
import { describe, expect, onTestFinished, test } from "vitest";
import { WebSocket, WebSocketServer } from "ws";
import { rawClient, serveOnly, startWeb, useSteadyClock } from "./serving.js";

const HANDSHAKE =
  "GET / HTTP/1.1\r\nHost: test\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n" +
  "Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n";
const GOING_AWAY = "\x88\x02\x03\xe9";
const framesIn = (received) => received.slice(received.indexOf("\r\n\r\n") + 4);

/** Serves `ws`. A cleanup that runs before that of `serve` calls `farewell` with each client. */
const startChat = (options, farewell, lifecycle) =>
  startWeb(async (scope) => {
    const server = createServer();
    const sockets = new WebSocketServer({ server, ...options });
    const serving = await serve(scope, server);
    scope.defer(() => sockets.clients.forEach(farewell));
    return serving;
  }, lifecycle);

async function listenTo(url) {
  const socket = new WebSocket(url);
  onTestFinished(() => socket.terminate());
  const messages = [];
  socket.on("message", (message) => messages.push(String(message)));
  await once(socket, "open");
  return { socket, ended: once(socket, "close").then(([code]) => ({ messages, code })) };
}

describe.each([true, false])("with perMessageDeflate %s", (perMessageDeflate) => {
  const messages = Array.from({ length: 20 }, () => randomBytes(50_000).toString("hex"));
  const sendAll = (client) => messages.forEach((message) => client.send(message));

  test.each(["stop", "refresh"])("a cleanup's messages and code arrive at a %s", async (way) => {
    useSteadyClock(1);
    const { app, web, url } = await startChat({ perMessageDeflate }, (client) => {
      sendAll(client);
      client.close(4000);
    });
    const clients = await Promise.all([url, url, url].map(listenTo));
    await (way === "stop" ? app.stop() : web.refresh(app));
    for (const { ended } of clients) expect(await ended).toEqual({ messages, code: 4000 });
  });

  test("messages that no close follows arrive before the 1001", async () => {
    useSteadyClock(1);
    const { app, url } = await startChat({ perMessageDeflate }, sendAll);
    const { ended } = await listenTo(url);
    await app.stop();
    expect(await ended).toEqual({ messages, code: 1001 });
  });

  test("a socket that never falls silent is closed in time", async () => {
    useSteadyClock();
    function chatter(client) {
      const timer = setInterval(() => client.send("tick"), 5);
      client.on("close", () => clearInterval(timer));
    }
    const { app, url } = await startChat({ perMessageDeflate }, chatter, { stopTimeout: 1500 });
    const { ended } = await listenTo(url);
    await app.stop();
    expect((await ended).code).toBe(1001);
  });
});

test("a slow client gets its backlog, although the library writes on after the close", async () => {
  const big = "a".repeat(16_000_000);
  let timer;
  onTestFinished(() => clearInterval(timer));
  let ticks = 0;
  const { app, url } = await startChat({}, (client) => {
    client.send(big);
    timer = setInterval(() => client.send(String(++ticks)), 5);
  });
  const { socket, ended } = await listenTo(url);
  socket.pause();
  const stopped = app.stop();
  await expect.poll(() => ticks).toBeGreaterThan(20);
  socket.resume();
  const { messages, code } = await ended;
  expect([messages[0].length, code]).toEqual([big.length, 1001]);
  await stopped;
});

test.each([
  ["the library's", (client) => client.close(4000), "\x88\x02\x0f\xa0"],
  ["ours", () => {}, GOING_AWAY],
])(
  "there is one close frame, %s, whether or not the client answers",
  async (_, farewell, frame) => {
    useSteadyClock();
    const serving = await startChat({}, farewell);
    const [silent, polite] = [await rawClient(serving), await rawClient(serving)];
    for (const { socket, receives } of [silent, polite])
      await (socket.write(HANDSHAKE), receives("101"));
    const stopped = serving.app.stop();
    await polite.receives(frame);
    polite.socket.write(Buffer.from([0x88, 0x80, 0, 0, 0, 0]));
    expect([await silent.closed, await polite.closed].map(framesIn)).toEqual([frame, frame]);
    await stopped;
  },
);

test("frames are told apart however they are split into writes", async () => {
  /** A binary frame whose payload looks like close frames. */
  function frameOf(size) {
    const length = Buffer.alloc(8);
    length.writeUInt32BE(size, 4);
    const header =
      size < 126 ? [size] : size < 65_536 ? [126, ...length.subarray(6)] : [127, ...length];
    return Buffer.concat([Buffer.from([0x82, ...header]), Buffer.alloc(size, 0x88)]);
  }
  const script = fc.record({
    sizes: fc.array(fc.constantFrom(0, 2, 125, 126, 65_535, 65_536), { maxLength: 4 }),
    writes: fc.array(fc.oneof(fc.nat(12), fc.nat(70_000)), { maxLength: 30 }),
    closes: fc.boolean(),
  });
  const scripts = fc.sample(script, { seed: 1, numRuns: 40 });
  const sentBy = ({ sizes, closes }) =>
    Buffer.concat([...sizes.map(frameOf), Buffer.from(closes ? [0x88, 0] : [])]);
  let next = 0;
  const serving = await serveOnly(() => {}, {
    upgrade(_, socket) {
      const current = scripts[next++];
      let rest = Buffer.concat([Buffer.from("HTTP/1.1 101 Yes\r\n\r\n"), sentBy(current)]);
      for (const size of [...current.writes, Infinity]) {
        socket.write(rest.subarray(0, size));
        rest = rest.subarray(size);
      }
    },
  });
  const clients = [];
  while (clients.length < scripts.length) {
    clients.push(await rawClient(serving));
    clients.at(-1).socket.write(HANDSHAKE);
    await once(serving.server, "upgrade");
  }
  await serving.app.stop();
  for (const [index, current] of scripts.entries()) {
    const expected = sentBy(current).toString("latin1") + (current.closes ? "" : GOING_AWAY);
    const isAsExpected = framesIn(await clients[index].closed) === expected;
    expect({ ...current, isAsExpected }).toEqual({ ...current, isAsExpected: true });
  }
});
