import { defineService } from "appcore";
import PgBoss from "pg-boss";
import { db } from "./db.js";
import { logger } from "./logger.js";

/** Lets pg-boss use our pool, or one of its connections. It calls `client` for each query. */
export const forBoss = (client) => ({ executeSql: (sql, values) => client().query(sql, values) });

/** The job queue. Its jobs are rows in the shop's database, so they outlast any instance. */
export const queue = defineService({
  name: "queue",
  follows: { db },
  async start({ follows, defer }) {
    const boss = new PgBoss({ db: forBoss(follows.db), schedule: false });
    boss.on("error", (error) => logger.warn(error));
    defer(() => boss.stop());
    await boss.start();
    await boss.createQueue("ship");
    return boss;
  },
});
