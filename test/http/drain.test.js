import { text } from "node:stream/consumers";
import { expect, test } from "vitest";
import { startScript } from "../support/processes.js";
import { keepAliveAgent, open, openWebSocket, textAt } from "./serving.js";

test("a drain says Connection: close, and ends nothing", async () => {
  const { child, printed, exited } = startScript(
    `
    import { Appcore, defineService } from "appcore";
    import { serve } from "appcore/http";
    import { readiness, run } from "appcore/node";
    import { WebSocketServer } from "ws";

    const held = [];
    const sockets = new WebSocketServer({ noServer: true });
    const upgrade = (...args) =>
      sockets.handleUpgrade(...args, (client) => client.on("message", () => client.send("hi")));
    function listener(request, response) {
      if (request.url === "/ready") return readiness(app)(request, response);
      if (request.url === "/events") response.setHeader("content-type", "text/event-stream").flushHeaders();
      if (request.url !== "/release") return console.log("Holding", held.push(response));
      for (const one of [...held, response]) one.end("released");
    }
    const web = defineService({ name: "web", start: (scope) => serve(scope, listener, { upgrade }) });
    const app = Appcore({ lifecycle: { drainDelay: "2m" } }).use(web);
    console.log(web.get(await run(app)).url);
    process.stdin.once("data", () => app.stop()).unref();
    `,
    { packages: ["ws"] },
  );
  const [url] = await printed(/http:\S+/);
  const agent = keepAliveAgent();
  async function probe() {
    const response = await open(`${url}/ready`, { agent });
    return [response.statusCode, response.headers.connection, await text(response)];
  }
  const events = textAt(`${url}/events`);
  const begunBefore = open(url, { agent });
  const socket = await openWebSocket(url);
  await printed("Holding 2");
  expect(await probe()).toEqual([200, "keep-alive", "running"]);

  child.kill("SIGTERM");
  await expect.poll(probe).toEqual([503, "close", "draining"]);
  expect([await socket.ask(), await textAt(`${url}/release`)]).toEqual(["hi", "released"]);
  expect([await events, (await begunBefore).headers.connection]).toEqual(["released", "close"]);

  child.stdin.write("stop");
  expect(await socket.closeCode).toBe(1001);
  expect(await exited).toMatchObject({ code: 0, stderr: "" });
});
