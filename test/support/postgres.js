import pg from "pg";
import { TemporaryPostgres } from "../../examples/shop/TemporaryPostgres.js";

export const PASSWORD = "first-s3cret";

/** A real PostgreSQL on loopback that has not been started yet. The caller must `remove()` it. */
export async function createPostgres() {
  const postgres = new TemporaryPostgres();
  await postgres.create(PASSWORD);
  return postgres;
}

/** Runs one statement on a connection of its own, and returns its rows. */
export async function queryOnce(url, password, sql) {
  const client = new pg.Client(
    Object.assign(new URL(url), { password: encodeURIComponent(password) }).href,
  );
  await client.connect();
  try {
    return (await client.query(sql)).rows;
  } finally {
    await client.end();
  }
}
