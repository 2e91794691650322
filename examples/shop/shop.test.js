// Run it with: node --test examples/shop/shop.test.js
import assert from "node:assert/strict";
import { test } from "node:test";
import { Appcore } from "appcore";
import { db } from "./db.js";
import { web } from "./web.js";

await test("an order is stored, with no PostgreSQL", async (t) => {
  const items = [];
  const fakeDb = db.override(() => ({
    addOrder: async (item) => ({ id: items.push(item), item }),
  }));
  const app = Appcore({ web: { port: 0 } }).use(fakeDb, web);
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
