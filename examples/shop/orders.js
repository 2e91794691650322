import { defineService } from "appcore";
import { db } from "./db.js";
import { forBoss, queue } from "./queue.js";

export const orders = defineService({
  name: "orders",
  needs: { db, queue },
  refreshable: true,
  async start({ needs: { db, queue } }) {
    await db.query(`create table if not exists orders (id serial primary key,
      item text not null, quantity int not null, shipped boolean not null default false)`);
    return {
      list: async () => (await db.query("select * from orders order by id desc limit 100")).rows,
      // An order and its job are stored together, or not at all.
      add: ({ item, quantity }) =>
        inTransaction(db, async (client) => {
          const insert = "insert into orders (item, quantity) values ($1, $2) returning *";
          const [order] = (await client.query(insert, [item, quantity])).rows;
          await queue.send("ship", order, { db: forBoss(() => client) });
          return order;
        }),
    };
  },
});

async function inTransaction(pool, work) {
  const client = await pool.connect();
  try {
    await client.query("begin");
    const result = await work(client);
    await client.query("commit");
    return result;
  } catch (error) {
    await client.query("rollback");
    throw error;
  } finally {
    client.release();
  }
}
