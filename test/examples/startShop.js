import { join } from "node:path";
import { onTestFinished } from "vitest";
import { findFreePort } from "../../examples/shop/TemporaryPostgres.js";
import { ROOT } from "../support/folders.js";
import { startNode } from "../support/processes.js";

/** Runs examples/shop for the current test, and resolves once it listens. */
export async function startShop(env) {
  const probes = await findFreePort();
  const shop = startNode([join(ROOT, "examples/shop/main.js")], {
    env: {
      PROBES_PORT: probes,
      SHOP_WEB__PORT: "0",
      SHOP_WORKER__PAUSE: "20",
      SHOP_LIFECYCLE__DRAIN_DELAY: "500ms",
      ...env,
    },
  });
  // This runs before the shop is killed, which would leave its PostgreSQL running.
  onTestFinished(async () => void (shop.child.kill("SIGINT"), await shop.exited));
  const [url] = await shop.printed(/http:\S+\/orders/);
  const headers = { "content-type": "application/json" };
  return {
    ...shop,
    ready: async () => (await fetch(`http://127.0.0.1:${probes}/ready`)).text(),
    list: async () => (await fetch(url, { headers })).json(),
    order: (item, quantity) =>
      fetch(url, { method: "POST", headers, body: JSON.stringify({ item, quantity }) }),
    /** The whole lines of its log so far. */
    log: () =>
      shop.output.stdout
        .split("\n")
        .slice(0, -1)
        .map((line) => JSON.parse(line)),
  };
}
