// A shop with Express, PostgreSQL, a job queue and optional mail. Run it with: npm run shop
import { fileURLToPath } from "node:url";
import { prepare, run } from "appcore/node";
import { db } from "./db.js";
import { logger } from "./logger.js";
import options from "./options.js";

// A deployment sets this variable itself, to a path such as /run/secrets/db.
if (!process.env.SHOP_DB__PASSWORD) {
  process.env.SHOP_DB__PASSWORD_FILE ??= fileURLToPath(new URL("db-password.txt", import.meta.url));
}

const app = await run(
  prepare(options),
  // The probes answer before the config has loaded, so their port cannot come from it.
  { logger, probes: { port: Number(process.env.PROBES_PORT ?? 3001) } },
);

// `kill -USR2` connects afresh, as after a failover. Requests that arrive meanwhile wait.
process.on("SIGUSR2", () => void db.restart(app));
