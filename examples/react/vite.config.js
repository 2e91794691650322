// A stand-in for your server. It asks for no password.
import { randomUUID } from "node:crypto";
import express from "express";

const userOfToken = new Map();

const api = express()
  .get("/tip", (_, response) => response.json("You can log out while you are offline."))
  .post("/login", express.text(), ({ body: user }, response) => {
    const token = randomUUID();
    userOfToken.set(token, user);
    response.json({ user, token });
  })
  .get("/messages", ({ query }, response) => {
    const user = userOfToken.get(query.token);
    if (user === undefined) return response.sendStatus(401);
    const send = () =>
      response.write(`data: It is ${new Date().toLocaleTimeString()}, ${user}.\n\n`);
    const timer = setInterval(send, 1000);
    response.type("text/event-stream").on("close", () => clearInterval(timer));
    send();
  });

export default {
  plugins: [{ name: "api", configureServer: (server) => void server.middlewares.use("/api", api) }],
};
