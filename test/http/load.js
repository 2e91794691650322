import { once } from "node:events";
import { request } from "node:http";
import { json, text } from "node:stream/consumers";
import { onTestFinished } from "vitest";
import { sleep } from "../support/apps.js";
import { keepAliveAgent, open, openWebSocket } from "./serving.js";

const CLIENTS = 20;
const MAX_REQUESTS_PER_CLIENT = 10_000;

/** Twenty clients, each sending one request after another on a keep-alive connection. None retries. */
export function startLoad(url) {
  const load = { sent: 0, answers: [], failures: [], connections: new Set(), stop };
  let isOver = false;

  async function runClient() {
    const agent = keepAliveAgent();
    for (let count = 0; !isOver && count < MAX_REQUESTS_PER_CLIENT; count++) {
      load.sent++;
      try {
        const response = await open(url, { agent });
        load.connections.add(response.socket);
        const body = await text(response);
        if (response.statusCode === 200) load.answers.push(JSON.parse(body));
        else load.failures.push(`${response.statusCode} ${body}`);
      } catch (error) {
        load.failures.push(error.message);
      }
      await sleep(5);
    }
  }

  const clients = Array.from({ length: CLIENTS }, runClient);
  async function stop() {
    isOver = true;
    await Promise.all(clients);
  }
  onTestFinished(() => void (isOver = true));
  return load;
}

/** Opens a slow POST, an event stream and a WebSocket. `finish` sends the rest of the POST. */
export async function openLongWork(url, query = "") {
  const upload = request(`${url}/upload${query}`, { method: "POST", agent: false });
  const uploaded = once(upload, "response").then(([response]) => json(response));
  upload.write("first half, ");
  const events = text(await open(`${url}/events${query}`));
  const socket = await openWebSocket(`${url}/${query}`);
  await socket.ask();
  return {
    /** The server ends the stream and the socket, so the POST is still under way in its stop. */
    async finish() {
      const ends = { events: await events, closeCode: await socket.closeCode };
      upload.end("second half");
      return { ...ends, upload: await uploaded };
    },
  };
}
