import { setTimeout as sleep } from "node:timers/promises";
import { defineService } from "appcore";
import pg from "pg";
import { z } from "zod";
import { postgres } from "./postgres.js";

/** By default pg waits for ever on a silent server, and closes a connection that is idle for 10 s. */
const TIMEOUTS = { connectionTimeoutMillis: 10_000, query_timeout: 30_000, idleTimeoutMillis: 0 };

/** A pool. A new password or poolSize gives a new pool, and the old one finishes its work. */
export const db = defineService({
  name: "db",
  needs: { localUrl: postgres },
  config: z.object({
    url: z.url().optional(),
    password: z.string().min(1),
    poolSize: z.int().min(1).default(5),
  }),
  retry: { attempts: 10 },
  refreshable: true,
  async start({ config, needs, defer, check }) {
    const url = new URL(config.url ?? needs.localUrl);
    url.password ||= encodeURIComponent(config.password);
    const max = config.poolSize;
    const pool = new pg.Pool({ connectionString: url.href, max, ...TIMEOUTS });
    // A connection may drop while it is idle, or in a transaction. The check reports that.
    pool.on("error", () => {}).on("connect", (client) => client.on("error", () => {}));
    defer(async () => {
      // end() would drop the queries that still wait for a connection.
      while (pool.waitingCount) await sleep(10);
      await pool.end();
    });
    check(() => pool.query("select 1"));

    // Once the password has changed, this pool can open no connection. So it opens them all now.
    await Promise.all(Array.from({ length: max }, () => pool.query("select 1")));
    return pool;
  },
});
