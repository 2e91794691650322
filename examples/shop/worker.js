import { setTimeout as sleep } from "node:timers/promises";
import { defineService } from "appcore";
import { z } from "zod";
import { db } from "./db.js";
import { logger } from "./logger.js";

/** Ships new orders. If the database is away, the task throws, and `retry` runs it again. */
export const worker = defineService({
  name: "worker",
  needs: { db },
  config: z.object({ pause: z.int().min(1).default(1000) }),
  retry: { attempts: 100 },
  refreshable: true,
  start({ config, needs, task }) {
    task(async (signal) => {
      while (!signal.aborted) {
        for (const order of await needs.db.shipOrders()) logger.info({ order }, "Shipped");
        await sleep(config.pause, undefined, { signal });
      }
    });
  },
});
