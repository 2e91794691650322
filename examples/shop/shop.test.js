// Run it with: node --test examples/shop/shop.test.js
import assert from "node:assert/strict";
import { test } from "node:test";
import { Appcore } from "appcore";
import { orders } from "./orders.js";
import { web } from "./web.js";

await test("an order is stored, with no PostgreSQL", async (t) => {
  const items = [];
  const fakeOrders = orders.override(() => ({
    add: async ({ item }) => ({ id: items.push(item), item }),
  }));
  const app = Appcore({ web: { port: 0 } }).use(fakeOrders, web);
  t.after(() => app.stop());
  await app.reached("running");

  const response = await fetch(`${web.get(app).url}/orders`, {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify({ item: "tea" }),
  });

  assert.deepEqual(await response.json(), { id: 1, item: "tea" });
  assert.deepEqual(items, ["tea"]);
});
