import { once } from "node:events";
import { existsSync, lstatSync, rmSync } from "node:fs";
import { isIPv6, type Server } from "node:net";
import { dirname } from "node:path";
import { AppcoreError } from "../../machines/AppcoreError.js";
import { own } from "../../machines/config/Table.js";
import { isLeftBehind } from "../control/sockets.js";
import type { ServeOptions } from "./ServeOptions.js";

/** Where a server listens, in the form that Node's `listen` takes. */
export type Address = { host: string; port: number } | { path: string } | { fd: number };

const LOOPBACK_OF_ANY = new Map([
  ["0.0.0.0", "127.0.0.1"],
  ["::", "::1"],
]);

export function addressOf({ port, host, path, fd }: ServeOptions): Address {
  if (fd !== undefined) return { fd };
  return path === undefined ? { host: host ?? "127.0.0.1", port: port ?? 0 } : { path };
}

/** Resolves when `server` is listening. `caller` names the call in messages. */
export async function listen(server: Server, address: Address, caller: string): Promise<void> {
  try {
    if (isFile(address) && (await isLeftBehind(address.path)))
      rmSync(address.path, { force: true });
    await once(server.listen(address), "listening");
  } catch (cause) {
    const why = explain(String(own(cause, "code")), address);
    if (!why) throw cause;
    throw new AppcoreError("APPCORE_LISTEN_FAILED", `${caller} cannot listen on ${why}`, { cause });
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

/** The place and the cause, where Node's own error would mislead. */
function explain(code: string, address: Address): string | undefined {
  if ("fd" in address)
    return `fd ${address.fd}: the process has no free socket with that number (${code}). Its parent must pass one on.`;
  if (!isFile(address)) return undefined;
  const { path } = address;
  if (code === "EADDRINUSE" && lstatSync(path, { throwIfNoEntry: false })?.isSocket() === false)
    return `${path}: something other than a socket is there. Move it, or change the path.`;
  return existsSync(dirname(path)) ? undefined : `${path}: its folder does not exist.`;
}

/** On Windows, a path is the name of a pipe. On Linux, one that begins with a zero byte is only a name. */
function isFile(address: Address): address is { path: string } {
  return "path" in address && process.platform !== "win32" && !address.path.startsWith("\0");
}
