import { once } from "node:events";
import { text } from "node:stream/consumers";
import { defineService } from "appcore";
import { SMTPServer } from "smtp-server";
import { logger } from "./logger.js";

/** A mail server that only logs what it gets, so that the shop runs with nothing installed. */
export const smtp = defineService({
  name: "smtp",
  async start({ defer }) {
    const server = new SMTPServer({
      disabledCommands: ["AUTH", "STARTTLS"],
      disableReverseLookup: true,
      async onData(stream, _, done) {
        logger.info({ message: await text(stream) }, "Got mail");
        done();
      },
    });
    server.on("error", (error) => logger.warn(error));
    const listener = server.listen(0, "127.0.0.1");
    defer(() => new Promise((resolve) => server.close(resolve)));
    await once(listener, "listening");
    return `smtp://127.0.0.1:${listener.address().port}`;
  },
});
