import { setTimeout as sleep } from "node:timers/promises";
import { defineService } from "appcore";
import { serve } from "appcore/http";
import { readiness } from "appcore/node";
import { z } from "zod";
import { counter } from "./counter.js";

/** Serves the counter. It needs the counter, so it answers its last request before that saves. */
export const server = defineService({
  name: "server",
  needs: { hits: counter },
  config: z.object({
    port: z.int().min(0).max(65_535).default(0),
    delay: z.number().min(0).default(0),
  }),
  refreshable: true,
  async start(scope) {
    const { app, config } = scope;
    const probe = readiness(app);

    async function listener(request, response) {
      if (request.url === "/ready") return probe(request, response);
      const [status, text] = await route(scope, request);
      response.writeHead(status, { "content-type": "text/plain; charset=utf-8" }).end(`${text}\n`);
    }

    const { url } = await serve(scope, listener, { port: config.port });
    app.ready(() => console.log(`Service: ${url}/`));
  },
});

async function route({ app, config, needs: { hits } }, { method, url, headers }) {
  if (url === "/favicon.ico") return [404, "Not found"];
  if (method === "DELETE") {
    const token = app.get("admin.token");
    if (!token || headers.authorization !== `Bearer ${token}`) return [403, "Forbidden"];
    hits.count = 0;
    return [200, "The count is reset."];
  }
  await sleep(config.delay);
  return [200, `${app.get("greeting")}. Hits: ${++hits.count}`];
}
