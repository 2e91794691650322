import type { Server } from "node:http";
import Appcore, { defineService } from "appcore";
import { serve } from "appcore/http";
import Fastify from "fastify";
import { expectTypeOf } from "vitest";
import { z } from "zod";

const db = defineService({ name: "db", start: () => ({ rows: 1 }) });

const web = defineService({
  name: "web",
  needs: { db },
  config: z.object({ port: z.int().default(3000) }),
  start: (scope) =>
    serve(scope, (request, response) => response.end(request.url), {
      port: scope.config.port,
      https: { key: "", cert: "" },
      upgrade: (request, socket, head) => socket.end(head),
    }),
});
expectTypeOf(web.get(Appcore())).toEqualTypeOf<{ url: string; port: number; server: Server }>();

defineService({
  name: "checked",
  async start(scope) {
    const fastify = Fastify();
    await serve(scope, fastify.routing.bind(fastify));
    await serve(scope, fastify.server, { path: "/run/shop.sock", early: true });
    await serve(scope, Fastify({ https: {} }).server, { fd: 3, https: { key: "", cert: "" } });
    // @ts-expect-error -- HTTP/2 is not served
    await serve(scope, Fastify({ http2: true }).server);
    // @ts-expect-error -- a file descriptor is a number
    await serve(scope, fastify.server, { fd: "3" });
    // @ts-expect-error -- a port is a number
    await serve(scope, () => {}, { port: "3000" });
    // @ts-expect-error -- it takes Fastify's server, not Fastify
    await serve(scope, fastify);
    // @ts-expect-error -- an app is not a scope
    await serve(scope.app, () => {});
  },
});
