import { once } from "node:events";
import { Agent, createServer, request as send } from "node:http";
import { connect } from "node:net";
import { pipeline } from "node:stream";
import { onTestFinished } from "vitest";
import { sleep } from "../support/apps.js";
import { open } from "./serving.js";

/**
 * A load balancer that takes turns among the backends whose /ready says 200. It keeps its connections
 * alive and never retries: a request that fails is answered with 502.
 */
export async function startProxy() {
  const ready = new Set();
  const agent = new Agent({ keepAlive: true });
  /** The backend of each unfinished request, except those that picked their own. */
  const underWay = new Map();
  let turn = 0;
  let isOver = false;
  // `?to=URL` picks the backend, so that a test can put long-lived work on each.
  const pick = ({ url }) =>
    new URLSearchParams(url.split("?")[1]).get("to") ?? [...ready][turn++ % ready.size];

  const server = createServer((request, response) => {
    const backend = pick(request);
    if (!backend) return response.writeHead(502).end("No backend is ready.");
    if (!request.url.includes("to=")) underWay.set(response, backend);
    response.on("close", () => underWay.delete(response));
    const forwarded = send(backend + request.url, { method: request.method, agent }, (answer) => {
      response.writeHead(answer.statusCode, { "content-type": answer.headers["content-type"] });
      pipeline(answer, response, () => {});
    });
    forwarded.on("error", ({ message }) => {
      if (response.headersSent) response.destroy();
      else response.writeHead(502).end(message);
    });
    request.pipe(forwarded);
  });

  server.on("upgrade", (request, socket) => {
    const backend = connect(new URL(pick(request)).port, "127.0.0.1");
    const headers = Object.entries(request.headers).map((header) => `${header.join(": ")}\r\n`);
    backend.write(`GET ${request.url} HTTP/1.1\r\n${headers.join("")}\r\n`);
    pipeline(socket, backend, socket, () => {});
  });

  /** Asks a backend for its readiness until it has gone. */
  async function follow(url) {
    for (let probes = 0; !isOver && probes < 5000; probes++) {
      const answer = await open(`${url}/ready`).catch(() => undefined);
      if (answer?.resume().statusCode === 200) ready.add(url);
      else ready.delete(url);
      if (!answer) return;
      await sleep(20);
    }
  }

  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    isOver = true;
    server.close().closeAllConnections();
    agent.destroy();
  });
  const hasLetGo = (url) => !ready.has(url) && ![...underWay.values()].includes(url);
  return { url: `http://127.0.0.1:${server.address().port}`, ready, follow, hasLetGo };
}
