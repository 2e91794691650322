import { execFileSync } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import http from "node:http";
import https from "node:https";
import { connect } from "node:net";
import { text } from "node:stream/consumers";
import { defineService } from "appcore";
import { serve } from "appcore/http";
import { expect, onTestFinished, vi } from "vitest";
import { WebSocket, WebSocketServer } from "ws";
import { deferred, heardApp, rejectionOf } from "../support/apps.js";
import { tempFolder } from "../support/folders.js";

/** Runs an app with one refreshable service, "web". Its `start` also gets the instance's number. */
export async function startWeb(start, lifecycle = {}) {
  let instances = 0;
  const web = defineService({
    name: "web",
    refreshable: true,
    start: (scope) => start(scope, ++instances),
  });
  const { app, heard } = heardApp({ lifecycle });
  onTestFinished(() => app.stop().catch(() => {}));
  await app.use(web).reached("running");
  return { app, heard, web, ...web.get(app) };
}

export const serveOnly = (listener, options, lifecycle) =>
  startWeb((scope) => serve(scope, listener, options), lifecycle);

/** A listener that leaves each request to the test, which gets them from `next()`. */
export function heldRequests() {
  const slots = [];
  const slot = (index) => (slots[index] ??= deferred());
  let [arrived, taken] = [0, 0];
  return {
    listener: (request, response) => slot(arrived++).resolve({ request, response }),
    next: () => slot(taken++).promise,
    count: () => arrived,
  };
}

/** Sends a request, by default on a connection of its own. Resolves when the headers have come. */
export async function open(url, options = {}) {
  const request = (url.startsWith("https") ? https : http).request(url, {
    agent: false,
    ...options,
  });
  return (await once(request.end(), "response"))[0];
}

export const textAt = async (url, options) => text(await open(url, options));

export const says = (words) => (_, response) => response.end(String(words));
export const expectRefused = (url) =>
  expect.poll(() => textAt(url).catch(({ code }) => code)).toBe("ECONNREFUSED");

export function keepAliveAgent(Agent = http.Agent) {
  const agent = new Agent({ keepAlive: true });
  onTestFinished(() => agent.destroy());
  return agent;
}

export const get = (path) => `GET ${path} HTTP/1.1\r\nHost: test\r\n\r\n`;

/** A TCP connection that the server has accepted. `closed` resolves to all that it received. */
export async function rawClient({ server, port }, options) {
  const accepted = once(server, "connection");
  const socket = connect({ port, host: "127.0.0.1", ...options });
  onTestFinished(() => socket.destroy());
  let received = "";
  socket.setEncoding("latin1").on("data", (chunk) => (received += chunk));
  const closed = once(socket, "end").then(() => received);
  await accepted;
  const receives = (part) => expect.poll(() => received).toContain(part);
  return { socket, closed, receives };
}

/** Asks the app to stop, and waits until the server has stopped listening. */
export async function beginStop({ app, server }) {
  const stopped = app.stop();
  await vi.waitFor(() => expect(server.listening).toBe(false), { interval: 1, timeout: 30_000 });
  return { stopped };
}

/**
 * Until the test ends, time passes by `step` ms every 10 ms, and stands still while the process is
 * stalled. So a busy machine cannot use up a short deadline.
 */
export function useSteadyClock(step = 10) {
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout", "performance"] });
  const clock = setInterval(() => vi.advanceTimersByTime(step), 10);
  onTestFinished(() => {
    clearInterval(clock);
    vi.useRealTimers();
  });
}

/** The error with which `serve` refuses these arguments. */
export async function refusalOf(...args) {
  const { error } = await startWeb(async (scope) => ({
    error: await rejectionOf(serve(scope, ...args)),
  }));
  return error;
}

/** An `upgrade` listener whose WebSockets answer each message with `reply`. */
export function webSockets(reply) {
  const sockets = new WebSocketServer({ noServer: true });
  return (request, socket, head) =>
    sockets.handleUpgrade(request, socket, head, (client) => {
      client.on("message", () => client.send(reply));
    });
}

export async function openWebSocket(url, options) {
  const socket = new WebSocket(url.replace("http", "ws"), options);
  onTestFinished(() => socket.terminate());
  await once(socket, "open");
  return {
    closeCode: once(socket, "close").then(([code]) => code),
    async ask() {
      socket.send("?");
      return String((await once(socket, "message"))[0]);
    },
  };
}

/** A self-signed certificate for 127.0.0.1, made by the `openssl` command. */
export function certificate(name) {
  const at = tempFolder();
  const args =
    "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -keyout key -out cert " +
    `-subj /CN=${name} -addext subjectAltName=IP:127.0.0.1`;
  execFileSync("openssl", args.split(" "), { cwd: at(), stdio: "pipe" });
  return { key: fs.readFileSync(at("key")), cert: fs.readFileSync(at("cert")) };
}

/** Collects the process's warnings during the current test, in place of printing them. */
export function collectWarnings() {
  const warnings = [];
  const spy = vi.spyOn(process, "emitWarning").mockImplementation((one) => warnings.push(one));
  onTestFinished(() => spy.mockRestore());
  return warnings;
}
