// The program that the load tests run: Express and `ws` on a PostgreSQL pool. It has no code for
// stopping or reloading. Its arguments are its config file and a name to answer with.
import { text } from "node:stream/consumers";
import { defineService } from "appcore";
import { serve } from "appcore/http";
import { prepare, readiness, run } from "appcore/node";
import express from "express";
import pg from "pg";
import { WebSocketServer } from "ws";
import { z } from "zod";

const [configFile, name] = process.argv.slice(2);

const db = defineService({
  name: "db",
  config: z.object({ url: z.string(), version: z.int() }),
  refreshable: true,
  async start({ config, defer }) {
    const pool = new pg.Pool({ connectionString: config.url, max: 3 });
    defer(async () => {
      await pool.end();
      console.log(`Closed pool ${config.version}.`);
    });
    await pool.query("select 1");
    // A pool that has been ended rejects every query, which Express answers with 500.
    return async () => (await pool.query("select $1::int as version", [config.version])).rows[0];
  },
});

const web = defineService({
  name: "web",
  needs: { db },
  config: z.object({ broken: z.boolean().default(false) }),
  refreshable: true,
  async start(scope) {
    const query = scope.needs.db;
    const routes = express()
      .get("/ready", readiness(scope.app))
      .get("/", async (_, response) => response.json({ name, ...(await query()) }))
      .post("/upload", async (request, response) => {
        const body = await text(request);
        response.json({ name, body, ...(await query()) });
      })
      .get("/events", (_, response) => {
        response.writeHead(200, { "content-type": "text/event-stream" }).write("data: hello\n\n");
        const timer = setInterval(() => response.write("data: tick\n\n"), 20);
        response.on("close", () => clearInterval(timer));
      });
    const sockets = new WebSocketServer({ noServer: true });
    const upgrade = (request, socket, head) =>
      sockets.handleUpgrade(request, socket, head, (client) => {
        client.on("message", () => client.send(name));
      });
    const serving = await serve(scope, routes, { upgrade });
    if (scope.config.broken) throw new Error("This version is broken.");
    return serving;
  },
});

const app = await run(prepare({ configFile, watch: true, plugins: [web] }));
console.log(`Listening on ${web.get(app).url}`);

// The test says when a drain has been long enough, since no fixed time is on a busy machine.
process.stdin.once("data", () => app.actor.stop()).unref();
