// Fastify inside an appcore lifecycle. Run it with: node examples/fastify/main.js
import { setTimeout as sleep } from "node:timers/promises";
import { defineService } from "appcore";
import { serve } from "appcore/http";
import { prepare, readiness, run } from "appcore/node";
import Fastify from "fastify";
import { z } from "zod";

const catalogue = defineService({
  name: "catalogue",
  async start({ signal, defer }) {
    await sleep(50, undefined, { signal });
    defer(() => console.log("Catalogue closed"));
    return ["tea", "coffee"];
  },
});

const server = defineService({
  name: "server",
  needs: { catalogue },
  config: z.object({ port: z.int().default(0) }),
  refreshable: true,
  async start(scope) {
    const fastify = Fastify();
    fastify.get("/ready", readiness(scope.app));
    fastify.get("/products", () => scope.needs.catalogue);
    fastify.addHook("onClose", async () => console.log("HTTP closed"));
    // Deferred before `serve`, so Fastify closes after the last request has been answered.
    scope.defer(() => fastify.close());
    await fastify.ready();

    const { url } = await serve(scope, fastify.server, { port: scope.config.port });
    console.log(`Listening on ${url}`);
  },
});

const configFile = new URL("fastify.toml", import.meta.url);
await run(prepare({ configFile, envPrefix: "SHOP", plugins: [server] }));
