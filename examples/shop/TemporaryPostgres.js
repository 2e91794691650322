// A throwaway PostgreSQL on loopback, so that the shop needs no database of yours. You will not need
// this file. It runs the programs that are installed.
import { execFile, execFileSync, spawnSync } from "node:child_process";
import { randomInt } from "node:crypto";
import { once } from "node:events";
import fs from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { findProgram } from "./findProgram.js";

export class TemporaryPostgres {
  #folder = fs.mkdtempSync(join(tmpdir(), "shop-postgres-"));
  #options = { cwd: this.#folder, ...unprivilegedUser() };
  #pgCtl = findProgram("pg_ctl");
  #port;

  constructor() {
    process.once("exit", this.remove);
  }

  /** The user is `shop`. The URL has no password. */
  get url() {
    return `postgres://shop@127.0.0.1:${this.#port}/postgres`;
  }

  async create(password) {
    if (!this.#pgCtl) throw new Error("PostgreSQL is not installed: there is no pg_ctl on PATH.");
    if (this.#options.uid) fs.chownSync(this.#folder, this.#options.uid, this.#options.gid);
    this.#port = await findFreePort();
    fs.writeFileSync(join(this.#folder, "password"), password, { mode: 0o600 });
    if (this.#options.uid) fs.chownSync(join(this.#folder, "password"), this.#options.uid, -1);
    const flags = "-U shop --pwfile password -A scram-sha-256 -E UTF8 --no-locale --no-sync";
    await this.#control("init", "-o", flags);
    fs.appendFileSync(
      join(this.#folder, "data/postgresql.conf"),
      `port = ${this.#port}\nlisten_addresses = '127.0.0.1'\nunix_socket_directories = ''\nfsync = off\n`,
    );
  }

  start() {
    return this.#control("start", "--log", "log");
  }

  stop() {
    return this.#control("stop");
  }

  /** Stops the server if it runs, and deletes its data. This also happens when the process exits. */
  remove = () => {
    process.off("exit", this.remove);
    if (this.#pgCtl)
      spawnSync(this.#pgCtl, ["stop", "-D", "data", "-m", "immediate"], this.#options);
    fs.rmSync(this.#folder, { recursive: true, force: true, maxRetries: 5 });
  };

  async #control(...args) {
    await promisify(execFile)(this.#pgCtl, [...args, "-D", "data"], this.#options);
  }
}

/** PostgreSQL refuses to run as root. */
function unprivilegedUser() {
  if (process.getuid?.() !== 0) return {};
  const id = (flag) => Number(execFileSync("id", [flag, "nobody"], { encoding: "utf8" }));
  return { uid: id("-u"), gid: id("-g") };
}

/** It lies below the ports that the system hands out, so no other program is given it by chance. */
export async function findFreePort() {
  for (;;) {
    const port = randomInt(20_000, 32_000);
    const server = createServer().listen(port, "127.0.0.1");
    try {
      await once(server, "listening");
      await once(server.close(), "close");
      return port;
    } catch (error) {
      if (error.code !== "EADDRINUSE") throw error;
    }
  }
}
