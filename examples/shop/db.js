import { defineService } from "appcore";
import pg from "pg";
import { z } from "zod";
import { postgres } from "./postgres.js";

/** The shop's orders. A new password or poolSize gives a new pool, and then closes the old one. */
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
    const pool = new pg.Pool({ connectionString: url.href, max: config.poolSize });
    pool.on("error", () => {}); // A dropped connection. The check reports it.
    defer(() => pool.end());
    check(() => pool.query("select 1"));

    const query = async (sql, ...values) => (await pool.query(sql, values)).rows;
    await query(`create table if not exists orders (
      id serial primary key, item text not null, shipped boolean not null default false)`);
    return {
      listOrders: () => query("select * from orders order by id desc limit 100"),
      addOrder: async (item) =>
        (await query("insert into orders (item) values ($1) returning *", item))[0],
      shipOrders: () => query("update orders set shipped = true where not shipped returning *"),
    };
  },
});
