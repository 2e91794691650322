import { defineService } from "appcore";
import { createTransport } from "nodemailer";
import { z } from "zod";
import { logger } from "./logger.js";
import { smtp } from "./smtp.js";

/** Sends notices to the shop's owner. Without it the shop is `degraded`, and still sells. */
export const mail = defineService({
  name: "mail",
  optional: true,
  needs: { localUrl: smtp },
  config: z.object({ url: z.url().optional(), owner: z.email().default("owner@shop.example") }),
  refreshable: true,
  async start({ config, needs, defer, check }) {
    const transport = createTransport(config.url ?? needs.localUrl);
    defer(() => transport.close());
    check(() => transport.verify(), { every: "2s" });
    await transport.verify();
    return {
      // The server may have gone since the last check, and that must not fail the caller's work.
      notify: (subject) =>
        transport
          .sendMail({ from: config.owner, to: config.owner, subject })
          .catch((error) => logger.warn(`A notice was not sent: ${error.message}`)),
    };
  },
});
