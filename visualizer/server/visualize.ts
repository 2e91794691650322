import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { createServer, type Server } from "node:http";
import type { AddressInfo, Socket } from "node:net";
import { AppcoreError, expected } from "../../machines/AppcoreError.js";
import { isTable } from "../../machines/config/Table.js";
import { controlOf, type AppControl } from "../../src/app/api/AppControl.js";
import type { AnyApp } from "../../src/app/api/AppTypes.js";
import { isPort } from "../../src/config/isPort.js";
import { answer } from "./answer.js";
import type { Feed } from "./Feed.js";

export interface VisualizerOptions {
  /** The port on 127.0.0.1. The default, 0, takes any that is free. */
  port?: number | undefined;
}

export interface Visualizer {
  /** The page's address. It holds the token, so whoever has it can watch the app. */
  url: string;
  /** Stops serving. The app's own stop does this too. */
  close: () => Promise<void>;
}

/** How long a reader has to take the last events, in milliseconds. */
const CLOSE_TIMEOUT = 1000;

/**
 * Serves a live, read-only view of an app on loopback, until the app has stopped.
 * The app cannot move on before this has resolved, so plugins added on the next lines still count.
 */
export async function visualize(app: AnyApp, options: VisualizerOptions = {}): Promise<Visualizer> {
  const control = controlOf(app);
  const port = portOf(options);
  const release = control.app.wait("visualizer");
  try {
    return await serve(control, port);
  } finally {
    control.background.timer(release, 0);
  }
}

function portOf(options: unknown): number {
  const code = "APPCORE_INVALID_ARGUMENT";
  if (!isTable(options)) throw expected(code, "options such as { port } for visualize()", options);
  const { port = 0, ...rest } = options;
  const [stray] = Object.keys(rest);
  if (stray !== undefined) {
    throw new AppcoreError(code, `visualize() has no option "${stray}". Its one option is "port".`);
  }
  if (typeof port !== "number") throw expected(code, "a number as the visualizer's port", port);
  if (!isPort(port)) {
    throw new AppcoreError(code, "The visualizer's port must be a whole number from 0 to 65535.");
  }
  return port;
}

async function serve(control: AppControl, port: number): Promise<Visualizer> {
  const site = { view: control, token: randomBytes(24).toString("hex"), feeds: new Set<Feed>() };
  const sockets = new Set<Socket>();
  const server = createServer({ requireHostHeader: false }, (request, response) =>
    answer(site, request, response),
  );
  server.on("connection", (socket) => {
    sockets.add(socket);
    socket
      .once("close", control.background.add(socket))
      .once("close", () => sockets.delete(socket));
  });
  await listen(server, port);
  server.once("close", control.background.add(server));
  // A connection that cannot be accepted, for want of file handles say, is not the app's failure.
  server.on("error", () => {});

  async function shutDown(): Promise<void> {
    const closed = new Promise((resolve) => server.close(resolve));
    for (const feed of site.feeds) feed.end();
    for (const socket of sockets) socket.destroySoon();
    const cancel = control.background.timer(() => server.closeAllConnections(), CLOSE_TIMEOUT);
    await closed;
    cancel();
  }

  let closing: Promise<void> | undefined;
  const close = (): Promise<void> => (closing ??= shutDown());
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/?token=${site.token}`;
  void control.shutdown.closed.then(close);
  return { url, close };
}

async function listen(server: Server, port: number): Promise<void> {
  try {
    // Cluster workers would otherwise share one port, although each has its own app and token.
    await once(server.listen({ port, host: "127.0.0.1", exclusive: true }), "listening");
  } catch (cause) {
    const { code } = cause as NodeJS.ErrnoException;
    const why = code === "EADDRINUSE" ? "it is in use" : `the system answered ${code}`;
    throw new AppcoreError(
      "APPCORE_LISTEN_FAILED",
      `The visualizer cannot listen on port ${port}: ${why}. ` +
        "Choose another port, or leave the option out to get a free one.",
      { cause },
    );
  }
}
