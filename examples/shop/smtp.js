import { once } from "node:events";
import { text } from "node:stream/consumers";
import { defineService } from "appcore";
import { SMTPServer } from "smtp-server";
import { logger } from "./logger.js";

/** Gives each whole message to `onMail`. A sender that leaves in the middle of one is an `onError`. */
export function createMailServer({ onMail, onError, ...options }) {
  const server = new SMTPServer({
    disabledCommands: ["AUTH", "STARTTLS"],
    disableReverseLookup: true,
    async onData(stream, _, done) {
      try {
        onMail(await text(stream));
        done();
      } catch (error) {
        onError(error);
        done(error);
      }
    },
    ...options,
  });
  return server.on("error", onError);
}

/** A mail server that only logs what it gets, so that the shop runs with nothing installed. */
export const smtp = defineService({
  name: "smtp",
  async start({ defer }) {
    const server = createMailServer({
      onMail: (message) => logger.info({ message }, "Got mail"),
      onError: (error) => logger.warn(error),
    });
    const listener = server.listen(0, "127.0.0.1");
    defer(() => new Promise((resolve) => server.close(resolve)));
    await once(listener, "listening");
    return `smtp://127.0.0.1:${listener.address().port}`;
  },
});
