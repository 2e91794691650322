import { once } from "node:events";
import { createServer } from "node:http";
import websocket from "@fastify/websocket";
import { createAdaptorServer } from "@hono/node-server";
import { serve } from "appcore/http";
import express from "express";
import Fastify from "fastify";
import { Hono } from "hono";
import { Server as SocketIo } from "socket.io";
import { io as connectTo } from "socket.io-client";
import { describe, expect, onTestFinished, test } from "vitest";
import { WebSocketServer } from "ws";
import { deferred } from "../support/apps.js";
import { collectWarnings, openWebSocket, startWeb, textAt } from "./serving.js";

const routesOf = (answer) =>
  express().get("/", async (request, response) => response.send(await answer(request.url)));

const replyWith = (answer) => (client) =>
  client.on("message", async () => client.send(await answer("/")));

/** Asks through a WebSocket, which reconnects as a real client would. */
async function webSocketClient(url) {
  let socket = await openWebSocket(`${url}/live`);
  return {
    ask: () => socket.ask(),
    expectClosed: async () => expect(await socket.closeCode).toBe(1001),
    reconnect: async () => (socket = await openWebSocket(`${url}/live`)),
  };
}

const socketIoOver = (transport) => ({
  async start(scope, answer) {
    const server = createServer(routesOf(answer));
    const io = new SocketIo(server);
    io.on("connection", (client) => {
      client.on("ask", async (reply) => reply(await answer("/")));
    });
    const serving = await serve(scope, server);
    scope.defer(() => io.close());
    return serving;
  },
  async connect(url) {
    const socket = connectTo(url, {
      transports: [transport],
      reconnectionDelay: 20,
      forceNew: true,
    });
    onTestFinished(() => void socket.close());
    const closed = once(socket, "disconnect");
    return {
      ask: () => socket.emitWithAck("ask"),
      expectClosed: async () => expect((await closed)[0]).toMatch(/^transport /),
      reconnect: () => expect.poll(() => socket.connected).toBe(true),
    };
  },
});

/** Each answers a GET of `/`, and a message if it has `connect`, with what `answer` resolves to. */
const FRAMEWORKS = {
  Express: { start: (scope, answer) => serve(scope, createServer(routesOf(answer))) },
  Hono: {
    start(scope, answer) {
      const { fetch } = new Hono().get("/", async (context) =>
        context.text(await answer(context.req.url)),
      );
      return serve(scope, createAdaptorServer({ fetch, overrideGlobalObjects: false }));
    },
  },
  "Fastify with @fastify/websocket": {
    async start(scope, answer) {
      const fastify = Fastify();
      scope.defer(() => fastify.close());
      await fastify.register(websocket);
      fastify.get("/", (request) => answer(request.url));
      fastify.get("/live", { websocket: true }, replyWith(answer));
      await fastify.ready();
      return serve(scope, fastify.server);
    },
    connect: webSocketClient,
  },
  ws: {
    start(scope, answer) {
      const server = createServer(routesOf(answer));
      new WebSocketServer({ server }).on("connection", replyWith(answer));
      return serve(scope, server);
    },
    connect: webSocketClient,
  },
  "socket.io over WebSockets": socketIoOver("websocket"),
  "socket.io over polling": socketIoOver("polling"),
};

describe.each(Object.entries(FRAMEWORKS))("%s", (_, { start, connect }) => {
  /** Instance 1 has a request under way, which it answers once it has been told to stop. */
  async function startBusy() {
    const warnings = collectWarnings();
    const [arrived, stopping, cleanedUp] = [deferred(), deferred(), deferred()];
    const serving = await startWeb(
      async (scope, number) => {
        let isOpen = true;
        scope.defer(() => cleanedUp.resolve((isOpen = false)));
        const result = await start(scope, async (url) => {
          if (url.endsWith("?slow")) await (arrived.resolve(), stopping.promise);
          return isOpen ? `from ${number}` : "closed";
        });
        scope.defer(() => void setTimeout(stopping.resolve, 50));
        return result;
      },
      { stopTimeout: 10_000 },
    );
    const client = await connect?.(serving.url);
    expect(await (client?.ask() ?? textAt(serving.url))).toBe("from 1");
    const slow = textAt(`${serving.url}/?slow`);
    await arrived.promise;
    async function expectFinished() {
      expect(await slow).toBe("from 1");
      await client?.expectClosed();
      await cleanedUp.promise;
      expect([...serving.heard, ...warnings]).toEqual([]);
    }
    return { ...serving, client, expectFinished };
  }

  test("finishes its work at a stop", async () => {
    const { app, url, expectFinished } = await startBusy();
    await app.stop();
    await expectFinished();
    await expect(textAt(url)).rejects.toMatchObject({ code: "ECONNREFUSED" });
  });

  test.each(["refresh", "restart"])("finishes its work at a %s, and serves on", async (way) => {
    const { app, web, url, client, expectFinished } = await startBusy();
    expect(await web[way](app)).toBe(true);
    await expectFinished();
    await client?.reconnect();
    expect([await textAt(url), await (client?.ask() ?? textAt(url))]).toEqual(["from 2", "from 2"]);
  });
});

test("with socket.io on the result's server, each request runs once", async () => {
  let runs = 0;
  const { url, server } = await startWeb((scope) =>
    serve(
      scope,
      routesOf(() => `run ${++runs}`),
    ),
  );
  new SocketIo(server).on("connection", (client) => client.on("ask", (reply) => reply("heard")));
  const client = connectTo(url, { transports: ["polling"], reconnection: false });
  onTestFinished(() => client.close());
  expect([await textAt(url), await client.emitWithAck("ask"), runs]).toEqual(["run 1", "heard", 1]);
});
