// A shop with Express, PostgreSQL and a worker. Run it with: npm run shop
import { fileURLToPath } from "node:url";
import { prepare, run } from "appcore/node";
import { logger } from "./logger.js";
import { web } from "./web.js";
import { worker } from "./worker.js";

// A deployment sets this variable itself, to a path such as /run/secrets/db.
if (!process.env.SHOP_DB__PASSWORD) {
  process.env.SHOP_DB__PASSWORD_FILE ??= fileURLToPath(new URL("db-password.txt", import.meta.url));
}

await run(
  prepare({
    application: { name: "shop" },
    configFile: new URL("shop.toml", import.meta.url),
    envPrefix: "SHOP",
    variables: { files: true },
    watch: true,
    plugins: [web, worker],
  }),
  // The probes answer before the config has loaded, so their port cannot come from it.
  { logger, probes: { port: Number(process.env.PROBES_PORT ?? 3001) } },
);
