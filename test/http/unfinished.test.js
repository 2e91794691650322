import { once } from "node:events";
import { request as httpRequest } from "node:http";
import { text } from "node:stream/consumers";
import { serve } from "appcore/http";
import express from "express";
import { describe, expect, test } from "vitest";
import { deferred, never, rejectionOf, sleep } from "../support/apps.js";
import { startScript } from "../support/processes.js";
import {
  beginStop,
  collectWarnings,
  get,
  heldRequests,
  keepAliveAgent,
  open,
  rawClient,
  serveOnly,
  startWeb,
  textAt,
  useSteadyClock,
} from "./serving.js";

const post = (length) => `POST / HTTP/1.1\r\nHost: test\r\nContent-Length: ${length}\r\n\r\n`;

describe("an answer that comes before the end of an upload", () => {
  test("reaches every client during a drain, and no upload is cut", async () => {
    const { child, printed } = startScript(`
      import { Appcore, defineService } from "appcore";
      import { serve } from "appcore/http";
      import { run } from "appcore/node";
      const start = (scope) => serve(scope, (_, response) => response.writeHead(401).end("No"));
      const web = defineService({ name: "web", start });
      console.log(web.get(await run(Appcore({ lifecycle: { drainDelay: "2m" } }).use(web))).url);
    `);
    const [url] = await printed(/http:\S+/);
    const agent = keepAliveAgent();
    child.kill("SIGTERM");
    await expect
      .poll(async () => (await open(url, { agent })).resume().headers.connection)
      .toBe("close");

    const body = Buffer.alloc(4_000_000);
    for (let count = 0; count < 10; count++) {
      const upload = httpRequest(url, { method: "POST", agent }).end(body);
      const [[response]] = await Promise.all([once(upload, "response"), once(upload, "finish")]);
      expect([response.statusCode, response.headers.connection, await text(response)]).toEqual([
        401,
        "close",
        "No",
      ]);
    }
  });

  test("leaves the listener the whole body during a stop, however slowly it comes", async () => {
    const [mayAnswer, body] = [deferred(), deferred()];
    const serving = await serveOnly(async (request, response) => {
      const reading = text(request);
      await mayAnswer.promise;
      response.writeHead(202).end();
      body.resolve(await reading);
    });
    const [client, unused] = [await rawClient(serving), await rawClient(serving)];
    client.socket.write(`${post(4)}ab`);
    const { stopped } = await beginStop(serving);
    mayAnswer.resolve();
    await unused.closed;
    client.socket.write("cd");
    expect([await body.promise, await client.closed]).toEqual([
      "abcd",
      expect.stringContaining(" 202 "),
    ]);
    await stopped;
  });

  test.each(["before", "during"])("makes the connection idle, %s the stop", async (when) => {
    const held = heldRequests();
    const serving = await serveOnly(
      (...args) => void held.listener(...args),
      {},
      { stopTimeout: 10_000 },
    );
    const client = await rawClient(serving);
    client.socket.write(post(1_000_000));
    const uploading = setInterval(() => client.socket.write("a"), 20);
    const ended = client.closed.catch(() => {}).then(() => clearInterval(uploading));
    const { response } = await held.next();
    if (when === "during") await beginStop(serving);
    response.writeHead(413).end();
    await client.receives(" 413 ");
    await expect(serving.app.stop()).resolves.toBeUndefined();
    await ended;
  });
});

describe("a listener whose client has left", () => {
  async function abandon(serving, path) {
    const { socket } = await rawClient(serving);
    socket.write(get(path));
    const [, response] = await once(serving.server, "request");
    socket.destroy();
    await once(response, "close");
  }

  test("is waited for from then on, so an old one fails no stop and is named", async () => {
    useSteadyClock();
    const warnings = collectWarnings();
    const serving = await serveOnly(
      (_, response) => once(response, "drain"),
      {},
      { stopTimeout: 600 },
    );
    await abandon(serving, "/export?token=abc");
    await sleep(600);
    await serving.app.stop();
    expect(warnings.map(({ message }) => message)).toEqual([
      'A listener of serve() in service "web" is no longer waited for, since its client left ' +
        "more than 600 ms ago. Unfinished: GET /export",
    ]);
  });

  test("still gets the rest of its time", async () => {
    const order = [];
    const serving = await startWeb(
      (scope) => {
        scope.defer(() => order.push("cleanup"));
        return serve(scope, async () => {
          await once(scope.signal, "abort");
          await sleep(100);
          order.push("listener");
        });
      },
      { stopTimeout: 10_000 },
    );
    await abandon(serving, "/");
    await serving.app.stop();
    expect(order).toEqual(["listener", "cleanup"]);
  });
});

describe("the report of an overdue stop", () => {
  async function reportOf(listener, paths, lifecycle = { stopTimeout: 100 }) {
    const { app, url, server } = await serveOnly(listener, {}, lifecycle);
    for (const path of paths) {
      textAt(url + path, { method: "PUT" }).catch(() => {});
      await once(server, "request");
    }
    return (await rejectionOf(app.stop())).errors[0].message;
  }

  test("gives the path as it was sent, without its query", async () => {
    const routes = express().use("/api", () => {});
    expect(await reportOf(routes, ["/api/orders?key=abc"])).toMatch(
      /Unfinished: PUT \/api\/orders$/,
    );
  });

  test("names a listener that works on after its answer", async () => {
    const listener = (_, response) => (response.end(), never());
    expect(await reportOf(listener, ["/mail"])).toMatch(/Unfinished: PUT \/mail$/);
  });

  test("names the request at shutdownTimeout too", async () => {
    const lifecycle = { stopTimeout: 1000, shutdownTimeout: 100 };
    expect(await reportOf(() => {}, ["/mail"], lifecycle)).toMatch(/Still running:\n.*PUT \/mail/);
  });

  test("hides credentials, and stays short", async () => {
    const paths = Array.from({ length: 12 }, (_, index) => `/${index}/${"a".repeat(5000)}`);
    const report = await reportOf(() => {}, ["/to/postgres://shop:hunter2@db", ...paths]);
    expect(report).toMatch(/PUT \/to\/postgres:.* and 3 more$/);
    expect(report).not.toContain("hunter2");
    expect(report.length).toBeLessThan(2500);
  });
});
