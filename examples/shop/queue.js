import { defineService } from "appcore";
import PgBoss from "pg-boss";
import { db } from "./db.js";
import { logger } from "./logger.js";

/** Lets pg-boss use our pool, or one of its connections. */
export const forBoss = (client) => ({ executeSql: (sql, values) => client.query(sql, values) });

/** The job queue. Its jobs are rows in the shop's database, so they outlast any instance. */
export const queue = defineService({
  name: "queue",
  needs: { db },
  refreshable: true,
  async start({ needs, defer }) {
    const boss = new PgBoss({ db: forBoss(needs.db), schedule: false });
    boss.on("error", (error) => logger.warn(error));
    defer(() => boss.stop());
    await boss.start();
    await boss.createQueue("ship");
    return boss;
  },
});
