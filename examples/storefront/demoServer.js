// A stand-in for your server, which runs inside Vite's. It asks for no password.
import { randomUUID } from "node:crypto";
import fs from "node:fs/promises";
import { setTimeout as pause } from "node:timers/promises";
import express from "express";

const REVIEWS = [
  { product: "Green tea", text: "Fresh and grassy, and good for a second cup." },
  { product: "Cocoa", text: "Dark enough to need no sugar." },
  { product: "Coffee", text: "It arrived two days after it was roasted." },
];

function createApi() {
  const userOfToken = new Map();
  const streams = new Set();
  let isDown = false;

  return express()
    .get("/outage", (_, response) => response.json(isDown))
    .put("/outage", express.text(), ({ body }, response) => {
      isDown = body === "true";
      userOfToken.clear();
      for (const stream of streams) stream.destroy();
      response.end();
    })
    .use(async (_, response, next) => {
      await pause(400); // Long enough to see the splash screen.
      if (isDown) response.status(503).json({ message: "The server is down." });
      else next();
    })
    .get("/config", async (_, response) => {
      response.type("json").send(await fs.readFile(new URL("remote.json", import.meta.url)));
    })
    .get("/reviews", (_, response) => response.json(REVIEWS))
    .post("/login", express.text(), ({ body: user }, response) => {
      if (!user || user === "guest") {
        return response.status(401).json({ message: "That name may not log in." });
      }
      const token = randomUUID();
      userOfToken.set(token, user);
      response.json({ user, token });
    })
    .get("/messages", ({ query }, response) => {
      const user = userOfToken.get(query.token);
      if (user === undefined) return response.sendStatus(401);
      if (response.closed) return;
      const send = () =>
        response.write(`data: It is ${new Date().toLocaleTimeString()}, ${user}.\n\n`);
      const timer = setInterval(send, 1000);
      streams.add(response);
      response.type("text/event-stream").on("close", () => {
        clearInterval(timer);
        streams.delete(response);
      });
      send();
    });
}

/** A Vite plugin that serves the stand-in under /api. */
export const demoServer = () => ({
  name: "demo-server",
  configureServer: (server) => void server.middlewares.use("/api", createApi()),
});
