// A shop with Express, PostgreSQL and a worker. Run it with: npm run shop
import { fileURLToPath } from "node:url";
import { prepare, run } from "appcore/node";
import { logger } from "./logger.js";
import options from "./options.js";

// A deployment sets this variable itself, to a path such as /run/secrets/db.
if (!process.env.SHOP_DB__PASSWORD) {
  process.env.SHOP_DB__PASSWORD_FILE ??= fileURLToPath(new URL("db-password.txt", import.meta.url));
}

await run(
  prepare(options),
  // The probes answer before the config has loaded, so their port cannot come from it.
  { logger, probes: { port: Number(process.env.PROBES_PORT ?? 3001) } },
);
