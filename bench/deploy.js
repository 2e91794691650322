// Counts the requests that were sent to a server around its SIGTERM, and never answered.
import assert from "node:assert/strict";
import { fork } from "node:child_process";
import { once } from "node:events";
import { Agent, get } from "node:http";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { printRow } from "./report.js";

const CLIENTS = 40;
const ROUNDS = 3;
const MAX_REQUESTS_PER_CLIENT = 200;
/** In milliseconds: the load before the signal, and the most after it. */
const [BEFORE, AFTER] = [300, 1200];
/** The drain, and how long into it the balancer notices. */
const [DRAIN, NOTICE] = [500, 250];

const SERVERS = {
  serve: "programs/deployServe.js",
  "Fastify with close-with-grace": "peers/deployFastify.js",
  "Express with terminus": "peers/deployTerminus.js",
  NestJS: "peers/deployNest.js",
  "server.close()": "peers/deployClose.js",
};

/** `maySend` says whether a client goes on once the balancer has noticed the signal. */
const SETUPS = {
  "No drain": { drain: 0, maySend: () => true },
  "A drain, and a balancer of requests, such as haproxy": { drain: DRAIN, maySend: () => false },
  "A drain, and a balancer of connections, such as a Kubernetes Service": {
    drain: DRAIN,
    maySend: (agent) => Object.keys(agent.freeSockets).length > 0,
  },
};

/** A refused connection carried no request, so any balancer can take that one elsewhere. */
async function ask(port, agent) {
  try {
    const signal = AbortSignal.timeout(5000);
    const [response] = await once(get({ host: "127.0.0.1", port, agent, signal }), "response");
    return (await text(response)) === "hello" ? "answered" : "lost";
  } catch (error) {
    return error.code === "ECONNREFUSED" ? "refused" : "lost";
  }
}

async function deploy(file, { drain, maySend }, counts) {
  const child = fork(new URL(file, import.meta.url), [String(drain)]);
  const exited = once(child, "exit");
  const [port] = await once(child, "message");
  let signalAt = Infinity;

  // Each client keeps one connection, pauses for up to 20 ms between requests, and never retries.
  async function runClient(_, index) {
    const agent = new Agent({ keepAlive: true });
    for (let count = 0; count < MAX_REQUESTS_PER_CLIENT; count++) {
      const sinceSignal = performance.now() - signalAt;
      if (sinceSignal > AFTER || (sinceSignal > NOTICE && !maySend(agent))) break;
      const outcome = await ask(port, agent);
      counts[outcome]++;
      if (outcome === "refused") break;
      await sleep((index + count * 7) % 21);
    }
    agent.destroy();
  }

  const clients = Array.from({ length: CLIENTS }, runClient);
  await sleep(BEFORE);
  child.kill("SIGTERM");
  signalAt = performance.now();
  await Promise.all(clients);
  const lastResort = setTimeout(() => child.kill("SIGKILL"), 15_000);
  await exited;
  clearTimeout(lastResort);
}

for (const [title, setup] of Object.entries(SETUPS)) {
  console.log(`Requests lost at SIGTERM. ${title}:`);
  for (const [name, file] of Object.entries(SERVERS)) {
    const counts = { answered: 0, lost: 0, refused: 0 };
    for (let round = 0; round < ROUNDS; round++) await deploy(file, setup, counts);
    const { answered, lost, refused } = counts;
    assert.ok(answered > 0, `${name} answered nothing.`);
    printRow(`  ${name}`, `${lost} of ${answered + lost}`, `${refused} connections refused`);
  }
}
