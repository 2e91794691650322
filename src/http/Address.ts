import { once } from "node:events";
import { existsSync } from "node:fs";
import { lstat, rm } from "node:fs/promises";
import { isIPv6, type Server } from "node:net";
import { dirname } from "node:path";
import { AppcoreError } from "../../machines/AppcoreError.js";
import { isLeftBehind } from "../control/sockets.js";

/** Where a server listens, in the form that Node's `listen` takes. */
export type Address = { host: string; port: number } | { path: string } | { fd: number };

const LOOPBACK_OF_ANY = new Map([
  ["0.0.0.0", "127.0.0.1"],
  ["::", "::1"],
]);

/** Resolves when `server` is listening. `caller` names the call in messages. */
export async function listen(server: Server, address: Address, caller: string): Promise<void> {
  const tryToListen = () => once(server.listen(address), "listening");
  try {
    await tryToListen();
  } catch (error) {
    const isTaken = "path" in address && codeOf(error) === "EADDRINUSE";
    if (!isTaken || process.platform === "win32" || !(await isLeftBehind(address.path))) {
      throw await explain(error, address, caller);
    }
    await rm(address.path, { force: true });
    await tryToListen().catch(async (again: unknown) => {
      throw await explain(again, address, caller);
    });
  }
}

/** The port and the URL of a server that is listening. */
export function locate(server: Server, address: Address, scheme: string) {
  const bound = server.address();
  if (!bound || typeof bound === "string") return { port: 0, url: `${scheme}://localhost` };
  const host = "host" in address ? address.host : bound.address;
  const name = LOOPBACK_OF_ANY.get(host) ?? host;
  return {
    port: bound.port,
    url: `${scheme}://${isIPv6(name) ? `[${name}]` : name}:${bound.port}`,
  };
}

/** Node's own error, unless that one would mislead. */
async function explain(cause: unknown, address: Address, caller: string): Promise<unknown> {
  const cannotListen = (where: string, why: string) =>
    new AppcoreError("APPCORE_LISTEN_FAILED", `${caller} cannot listen on ${where}: ${why}`, {
      cause,
    });
  if ("fd" in address) {
    const why = `the process has no free socket with that number (${codeOf(cause)}). Its parent must pass one on.`;
    return cannotListen(`fd ${address.fd}`, why);
  }
  if (!("path" in address) || process.platform === "win32") return cause;
  const { path } = address;
  if (codeOf(cause) === "EADDRINUSE" && (await lstat(path).catch(() => {}))?.isSocket() === false) {
    return cannotListen(
      path,
      "something other than a socket is there. Move it, or change the path.",
    );
  }
  return existsSync(dirname(path)) ? cause : cannotListen(path, "its folder does not exist.");
}

function codeOf(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException).code;
}
