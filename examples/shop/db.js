import { defineService } from "appcore";
import pg from "pg";
import { z } from "zod";
import { postgres } from "./postgres.js";

/** A pool. A new password or poolSize gives a new pool, and the old one finishes its work. */
export const db = defineService({
  name: "db",
  needs: { embeddedUrl: postgres },
  config: z.object({
    url: z.url().optional(),
    password: z.string().min(1),
    poolSize: z.int().min(1).default(5),
  }),
  retry: { attempts: 10 },
  refreshable: true,
  async start({ config, needs, defer, check }) {
    const url = new URL(config.url ?? needs.embeddedUrl);
    url.password ||= encodeURIComponent(config.password);
    const max = config.poolSize;
    const pool = new pg.Pool({ connectionString: url.href, max, idleTimeoutMillis: 0 });
    // A connection may drop while it is idle, or in a transaction. The check reports that.
    pool.on("error", () => {}).on("connect", (client) => client.on("error", () => {}));
    defer(() => pool.end());
    check(() => pool.query("select 1"));

    // Once the password has changed, this pool can open no connection. So it opens them all now.
    await Promise.all(Array.from({ length: max }, () => pool.query("select 1")));
    return pool;
  },
});
