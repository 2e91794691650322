import assert from "node:assert/strict";
import { fork } from "node:child_process";
import { once } from "node:events";
import { connect } from "node:net";
import { race } from "./race.js";
import { report } from "./report.js";

const CONNECTIONS = 32;
const EACH = 150;
const REQUEST = Buffer.from("GET / HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n");

/** Sends one request after another on one connection. A bare socket keeps the client out of the way. */
function ask(port) {
  return new Promise((resolve, reject) => {
    const socket = connect({ port, host: "127.0.0.1", noDelay: true }).setEncoding("latin1");
    let left = EACH;
    let answer = "";
    socket.on("data", (text) => {
      if (!(answer += text).endsWith("hello")) return;
      assert.ok(answer.startsWith("HTTP/1.1 200"));
      answer = "";
      if (--left) socket.write(REQUEST);
      else socket.end();
    });
    socket.setTimeout(10_000, () => socket.destroy()).on("error", reject);
    socket.on("close", () => (left ? reject(new Error("A request got no answer.")) : resolve()));
    socket.write(REQUEST);
  });
}

async function startServer(kind) {
  const child = fork(new URL("programs/server.js", import.meta.url), [kind]);
  const [port] = await once(child, "message");
  return { child, load: () => Promise.all(Array.from({ length: CONNECTIONS }, () => ask(port))) };
}

for (const form of ["listener", "server"]) {
  // Two processes of one program differ by a few percent, so several pairs are measured.
  const pairs = [];
  for (let pair = 0; pair < 9; pair++) {
    const [ours, bare] = await Promise.all([form, "bare"].map(startServer));
    pairs.push(await race({ ours: ours.load, bare: bare.load }, { rounds: 11, warmUp: 3 }));
    for (const { child } of [ours, bare]) child.disconnect();
  }

  // The machine's speed drifts between pairs, so a time is only compared with its partner's.
  const middle = pairs.toSorted((a, b) => a.ours / a.bare - b.ours / b.bare)[pairs.length >> 1];
  const rate = (kind) => (CONNECTIONS * EACH * 1000) / middle[kind];
  report(`Requests through serve, given a ${form}`, rate("ours"), ["node:http", rate("bare")], {
    atLeast: 0.95,
    unit: "/s",
  });
}
