import { once } from "node:events";
import fs from "node:fs";
import { connect } from "node:net";
import { tmpdir } from "node:os";
import { dirname, resolve } from "node:path";

const IS_WINDOWS = process.platform === "win32";
const PIPES = "\\\\.\\pipe\\";
const LISTING = "/proc/net/unix";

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
  if (IS_WINDOWS || isPrivate(folder)) return;
  throw new Error(
    `${folder} is not a folder that only this user can enter, so no control socket is kept there. ` +
      "Remove it, or give run() a path as the option control.",
  );
}

function isPrivate(folder: string): boolean {
  const stats = fs.lstatSync(folder, { throwIfNoEntry: false });
  return !!stats?.isDirectory() && stats.uid === process.geteuid!() && !(stats.mode & 0o077);
}

/**
 * The sockets of this user's processes that have another temporary folder, with their pids. Only Linux
 * lists them. It leaves out a folder that this process cannot see, or that is not private.
 */
export function socketsElsewhere(): { path: string; pid: number }[] {
  if (!fs.existsSync(LISTING)) return [];
  const pattern = new RegExp(` (/.*/appcore-${process.geteuid!()}/appcore-(\\d+)\\.sock)$`, "gm");
  const listed = fs.readFileSync(LISTING, "utf8").matchAll(pattern);
  return [...new Map(Array.from(listed, ([, path, pid]) => [path!, Number(pid)]))]
    .filter(([path]) => fs.existsSync(path) && isPrivate(dirname(path)))
    .map(([path, pid]) => ({ path, pid }));
}

/** Whether a path is a socket file on which nothing listens, as a process that is killed leaves it. */
export async function isLeftBehind(path: string): Promise<boolean> {
  return !!fs.lstatSync(path, { throwIfNoEntry: false })?.isSocket() && (await isDead(path));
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
