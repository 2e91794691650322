import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { createServer, type Server } from "node:http";
import type { AddressInfo, Socket } from "node:net";
import { AppcoreError } from "../../machines/AppcoreError.js";
import { Background } from "../../src/app/base/Background.js";
import { answer, type AppSource } from "./answer.js";

export interface Visualizer {
  /** The page's address. It holds the token, so whoever has it can watch the app. */
  url: string;
  /** Stops serving. The app's own stop does this too. */
  close: () => Promise<void>;
}

/** How long a reader has to take the last events, in milliseconds. */
const CLOSE_TIMEOUT = 1000;

/** Serves the live page of an app on loopback. `background` decides if that keeps the process alive. */
export async function servePage(
  source: AppSource,
  port: number,
  background: Pick<Background, "add" | "timer"> = new Background(),
): Promise<Visualizer> {
  const token = randomBytes(24).toString("hex");
  const sockets = new Set<Socket>();
  const server = createServer(
    { requireHostHeader: false },
    (request, response) => void answer(source, token, request, response),
  );
  server.on("connection", (socket) => {
    sockets.add(socket);
    socket.once("close", background.add(socket)).once("close", () => sockets.delete(socket));
  });
  await listen(server, port);
  server.once("close", background.add(server));
  // A connection that cannot be accepted, for want of file handles say, is not the app's failure.
  server.on("error", () => {});

  async function shutDown(): Promise<void> {
    const closed = new Promise((resolve) => server.close(resolve));
    for (const socket of sockets) socket.destroySoon();
    const cancel = background.timer(() => server.closeAllConnections(), CLOSE_TIMEOUT);
    await closed;
    cancel();
  }

  let closing: Promise<void> | undefined;
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/?token=${token}`;
  return { url, close: () => (closing ??= shutDown()) };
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
