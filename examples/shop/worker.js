import { setTimeout as sleep } from "node:timers/promises";
import { defineService } from "appcore";
import { z } from "zod";
import { db } from "./db.js";
import { logger } from "./logger.js";
import { mail } from "./mail.js";
import { queue } from "./queue.js";

/** Ships orders. It follows the database, so a long job goes on through a new password, on the new pool. */
export const worker = defineService({
  name: "worker",
  needs: { queue },
  follows: { db },
  wants: { mail },
  config: z.object({
    packers: z.int().min(1).max(100).default(5),
    pause: z.int().min(1).default(1000),
    packingTime: z.int().min(0).default(100),
  }),
  retry: { attempts: 100 },
  refreshable: true,
  start({ config, needs, follows, wants, task }) {
    async function ship(order) {
      logger.info({ order: order.id }, "Packing");
      await sleep(order.quantity * config.packingTime);
      await follows.db().query("update orders set shipped = true where id = $1", [order.id]);
      logger.info({ order: order.id }, "Shipped");
      await wants.mail()?.notify(`Order ${order.id} has shipped`);
    }

    // The signal ends only the pause, so a job that has begun is finished. If a job throws, or the
    // process is killed, pg-boss hands that job out again after 15 minutes.
    async function pack(signal) {
      while (!signal.aborted) {
        const [job] = await needs.queue.fetch("ship");
        if (job) {
          await ship(job.data);
          await needs.queue.complete("ship", job.id);
        } else {
          await sleep(config.pause, undefined, { signal });
        }
      }
    }

    // While the database is away, no packer asks for a job. One that throws is run again by `retry`.
    for (let count = 0; count < config.packers; count++) task(pack, { pauseWhileUnhealthy: true });
  },
});
