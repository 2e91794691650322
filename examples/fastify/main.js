// Fastify inside an appcore lifecycle. Run it with: node examples/fastify/main.js
import { setTimeout as sleep } from "node:timers/promises";
import { prepare, readiness, run } from "appcore/node";
import Fastify from "fastify";

const catalogue = {
  name: "catalogue",
  async start(app) {
    await sleep(50, undefined, { signal: app.signal });
    app.products = ["tea", "coffee"];
  },
  stop: () => console.log("Catalogue closed"),
};

const http = {
  name: "http",
  needs: ["catalogue"],
  async start(app) {
    app.fastify = Fastify();
    app.fastify.get("/ready", readiness(app));
    app.fastify.get("/products", () => app.products);
    const url = await app.fastify.listen({ host: "127.0.0.1", port: app.get("server.port") });
    console.log(`Listening on ${url}`);
  },
  async stop(app) {
    await app.fastify.close();
    console.log("HTTP closed");
  },
};

const app = await prepare({
  configFile: new URL("fastify.toml", import.meta.url),
  envPrefix: "SHOP",
});
await run(app.use(http, catalogue));
