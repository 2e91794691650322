import closeWithGrace from "close-with-grace";
import Fastify from "fastify";
import { announce, drain, work } from "../programs/deployed.js";

// By default a request that comes during the close gets 503. This way it is served.
const fastify = Fastify({ return503OnClosing: false }).get("/", work);
closeWithGrace({ delay: 10_000 }, async () => {
  await drain();
  await fastify.close();
});
await fastify.listen({ port: 0, host: "127.0.0.1" });
announce(fastify.server.address().port);
