import { defineService } from "appcore";
import { TemporaryPostgres } from "./TemporaryPostgres.js";

/** Starts a PostgreSQL unless the config names one. Its value is the URL of what it started. */
export const postgres = defineService({
  name: "postgres",
  async start({ app, defer }) {
    if (app.get("db.url")) return undefined;
    const server = new TemporaryPostgres();
    defer(server.remove);
    await server.create(app.get("db.password"));
    await server.start();
    return server.url;
  },
});
