// Serves on loopback, bare or in a form of `serve`, until the process that forked it lets go.
import { once } from "node:events";
import { createServer } from "node:http";

const listener = (request, response) => response.end("hello");

const LISTEN = {
  async bare() {
    const server = createServer(listener).listen(0, "127.0.0.1");
    await once(server, "listening");
    return server.address().port;
  },

  listener: () => throughServe(listener),
  server: () => throughServe(createServer(listener)),
};

async function throughServe(target) {
  const { Appcore, defineService } = await import("appcore");
  const { serve } = await import("appcore/http");
  const web = defineService({ name: "web", start: (scope) => serve(scope, target) });
  return web.get(await Appcore().use(web).reached("running")).port;
}

process.on("disconnect", () => process.exit());
process.send(await LISTEN[process.argv[2]]());
