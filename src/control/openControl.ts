import { once } from "node:events";
import fs from "node:fs";
import { createServer, type Server, type Socket } from "node:net";
import { dirname, resolve } from "node:path";
import { AppcoreError } from "../../machines/AppcoreError.js";
import type { AppView } from "../app/api/AppView.js";
import { warn } from "../app/base/platform.js";
import { Feed } from "../inspect/stream/Feed.js";
import { ANSWERS, PATIENCE, type Question, type Request } from "./answers.js";
import { assertPrivate, isLeftBehind, socketFolder, socketOf } from "./sockets.js";

/** What macOS allows, in bytes. Node would cut a longer path short, and make the socket elsewhere. */
const MAX_PATH = 103;
const MAX_REQUEST = 65_536;

/**
 * Opens the read-only control socket, at `given` or else in this user's folder, until the process
 * exits. It never rejects, and keeps no process alive. `currentView` has no app while that loads.
 */
export async function openControl(
  given: string | undefined,
  currentView: () => AppView | undefined,
): Promise<void> {
  const feeds = new Set<Feed>();
  let ending: Promise<void> | undefined;
  const server = createServer((socket) => {
    socket.unref().on("error", () => {});
    readRequest(socket, (request) => {
      const view = currentView();
      if (!view || request.ask !== "stream")
        return void socket.end(`${JSON.stringify(replyTo(request, view))}\n`);
      // A feed has its own rule for slow readers.
      const feed = new Feed(view, socket.removeAllListeners("timeout"));
      feeds.add(feed);
      socket.once("close", () => feeds.delete(feed));
      ending ??= view.shutdown.closed.then(() => feeds.forEach((open) => open.end()));
    });
  });

  try {
    await listen(server.unref(), given === undefined ? socketOf(process.pid) : resolve(given));
  } catch (cause) {
    server.close();
    // Nobody asked for the default socket, and many containers have no folder to write to.
    if (given === undefined) return;
    const message = `The app runs without a control socket at ${given}: ${(cause as Error).message}`;
    return warn(new AppcoreError("APPCORE_LISTEN_FAILED", message, { cause }));
  }
  // A connection that cannot be accepted, for want of file handles say, is not the app's failure.
  server.on("error", () => {});
  // Closing removes the file.
  process.once("exit", () => server.close());
}

async function listen(server: Server, path: string): Promise<void> {
  const isFile = process.platform !== "win32";
  if (isFile) await makeRoomFor(path);
  // A cluster worker would otherwise have its primary listen for it.
  await once(server.listen({ path, exclusive: true }), "listening");
  if (isFile) fs.chmodSync(path, 0o600);
}

async function makeRoomFor(path: string): Promise<void> {
  if (Buffer.byteLength(path) > MAX_PATH) throw new Error(`the path has over ${MAX_PATH} bytes`);
  const folder = dirname(path);
  fs.mkdirSync(folder, { recursive: true, mode: 0o700 });
  if (folder === socketFolder()) assertPrivate(folder);
  if (await isLeftBehind(path)) fs.rmSync(path, { force: true });
}

/** Drops a client that is slow to ask or to read, or whose first line is no request. */
function readRequest(socket: Socket, onRequest: (request: Request) => void): void {
  let text = "";
  socket.setTimeout(PATIENCE, () => socket.destroy());
  socket.setEncoding("utf8").on("data", function onData(chunk: string) {
    text += chunk;
    if (text.length > MAX_REQUEST) return void socket.destroy();
    if (!chunk.includes("\n")) return;
    socket.off("data", onData);
    try {
      onRequest(JSON.parse(text.slice(0, text.indexOf("\n"))));
    } catch {
      socket.destroy();
    }
  });
}

function replyTo(request: Request, view: AppView | undefined): object {
  if (!view) return { refusal: "is still loading its configuration" };
  if (!Object.hasOwn(ANSWERS, request.ask))
    return { refusal: "has a version of appcore that cannot answer this" };
  return { answer: ANSWERS[request.ask as Question](view, request) };
}
