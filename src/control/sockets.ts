import { once } from "node:events";
import fs from "node:fs";
import { connect } from "node:net";
import { tmpdir } from "node:os";
import { resolve } from "node:path";

const IS_WINDOWS = process.platform === "win32";
const PIPES = "\\\\.\\pipe\\";

/** Where this user's processes keep their sockets. Windows has one place for all named pipes. */
export function socketFolder(): string {
  return IS_WINDOWS ? PIPES : resolve(tmpdir(), `appcore-${process.geteuid!()}`);
}

/** The socket of a process that was given no other. */
export function socketOf(pid: number): string {
  return IS_WINDOWS ? `${PIPES}appcore-${pid}.sock` : `${socketFolder()}/appcore-${pid}.sock`;
}

/** The pids that have a socket in the folder, dead or alive. Throws as `assertPrivate` does. */
export function pidsWithSockets(): number[] {
  if (!IS_WINDOWS && !fs.lstatSync(socketFolder(), { throwIfNoEntry: false })) return [];
  assertPrivate(socketFolder());
  return fs
    .readdirSync(socketFolder())
    .flatMap((name) => /^appcore-(\d+)\.sock$/.exec(name)?.[1] ?? [])
    .map(Number)
    .sort((a, b) => a - b);
}

/** Anyone can make a folder of that name first, and could then pose as this user's processes. */
export function assertPrivate(folder: string): void {
  if (IS_WINDOWS) return;
  const stats = fs.lstatSync(folder);
  if (stats.isDirectory() && stats.uid === process.geteuid!() && !(stats.mode & 0o077)) return;
  throw new Error(
    `${folder} is not a folder that only this user can enter, so no control socket is kept there. ` +
      "Remove it, or give run() a path as the option control.",
  );
}

/** Whether nothing listens on a socket. A frozen process still does. */
export async function isDead(path: string): Promise<boolean> {
  const socket = connect({ path });
  try {
    await once(socket, "connect");
    return false;
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    return code === "ECONNREFUSED" || code === "ENOENT";
  } finally {
    socket.destroy();
  }
}
