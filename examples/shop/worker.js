import { setTimeout as sleep } from "node:timers/promises";
import { defineService } from "appcore";
import { z } from "zod";
import { logger } from "./logger.js";
import { mail } from "./mail.js";
import { orders } from "./orders.js";
import { queue } from "./queue.js";

/** Ships one order at a time. If the database is away, the task throws, and `retry` runs it again. */
export const worker = defineService({
  name: "worker",
  needs: { orders, queue },
  wants: { mail },
  config: z.object({
    pause: z.int().min(1).default(1000),
    packingTime: z.int().min(0).default(100),
  }),
  retry: { attempts: 100 },
  refreshable: true,
  start({ config, needs, wants, task }) {
    async function ship(order) {
      logger.info({ order: order.id }, "Packing");
      await sleep(order.quantity * config.packingTime);
      await needs.orders.markShipped(order.id);
      logger.info({ order: order.id }, "Shipped");
      await wants.mail()?.notify(`Order ${order.id} has shipped`);
    }

    // The signal ends only the pause, so a job that has begun is finished. If a job throws, or the
    // process is killed, pg-boss hands that job out again after 15 minutes.
    task(async (signal) => {
      while (!signal.aborted) {
        const [job] = await needs.queue.fetch("ship");
        if (job) {
          await ship(job.data);
          await needs.queue.complete("ship", job.id);
        } else {
          await sleep(config.pause, undefined, { signal });
        }
      }
    });
  },
});
