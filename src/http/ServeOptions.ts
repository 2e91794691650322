import { type IncomingMessage, Server, type ServerResponse } from "node:http";
import { Server as HttpsServer, type ServerOptions } from "node:https";
import { Server as TcpServer } from "node:net";
import type { Duplex } from "node:stream";
import { AppcoreError, expected } from "../../machines/AppcoreError.js";
import { isTable } from "../../machines/config/Table.js";
import {
  checkFields,
  FUNCTION,
  HOST,
  isText,
  PORT,
  type Rule,
  SWITCH,
} from "../config/checkFields.js";
import { NO_HTTP2 } from "./httpsOptions.js";

export type RequestListener = (request: IncomingMessage, response: ServerResponse) => unknown;
export type UpgradeListener = (request: IncomingMessage, socket: Duplex, head: Buffer) => unknown;

export interface ServeOptions {
  /** By default 0, which is any free port. */
  port?: number | undefined;
  /** By default `127.0.0.1`. */
  host?: string | undefined;
  /** A Unix socket or a named pipe, in place of `port` and `host`. */
  path?: string | undefined;
  /** A listening socket that the process inherited, in place of `port` and `host`. */
  fd?: number | undefined;
  /** The options of `node:https`, such as `{ key, cert }`. */
  https?: ServerOptions | undefined;
  /** A listener for the `upgrade` event, such as one that calls `handleUpgrade` of `ws`. */
  upgrade?: UpgradeListener | undefined;
  /** Serves at once. By default, requests wait until the app is `running`. */
  early?: boolean | undefined;
}

const RULES: Record<keyof ServeOptions, Rule> = {
  port: PORT,
  host: HOST,
  path: ["the path of a socket", isText],
  fd: ["the number of a file descriptor", (value) => Number.isInteger(value) && Number(value) >= 0],
  https: ["the options of node:https", isTable],
  upgrade: FUNCTION,
  early: SWITCH,
};

/** The system cuts a longer path of a socket short, and Node may not say so. */
const MAX_PATH_BYTES = process.platform === "linux" ? 107 : 103;

/** Refuses what `serve` cannot use. `caller` names the call in messages. */
export function checkArguments(target: unknown, options: ServeOptions, caller: string): void {
  checkFields(options, RULES, caller, { http2: NO_HTTP2 });
  const places = ["fd", "path", "port", "host"] as const;
  const [first, second] = places.filter((name) => options[name] !== undefined);
  if (second && first !== "port") {
    throw invalid(`${caller} listens in one place, so it cannot take both ${first} and ${second}.`);
  }
  const { path } = options;
  if (path && process.platform !== "win32" && Buffer.byteLength(path) > MAX_PATH_BYTES) {
    throw invalid(
      `The option path of ${caller} is longer than a socket's ${MAX_PATH_BYTES} bytes.`,
    );
  }
  if (typeof target !== "function") checkServer(target, options, caller);
}

function checkServer(target: unknown, { https }: ServeOptions, caller: string): void {
  // node:http2 does not export the classes of its servers.
  if (target instanceof TcpServer && "updateSettings" in target) {
    throw invalid(`${caller} was given an HTTP/2 server. ${NO_HTTP2}`);
  }
  if (!(target instanceof Server || target instanceof HttpsServer)) {
    const examples =
      typeof Reflect.get(Object(target), "fetch") === "function"
        ? "getRequestListener(hono.fetch) from @hono/node-server"
        : "an Express app, Koa's callback(), fastify.server or Fastify's routing";
    const what = `a request listener or a Node server for ${caller}, such as ${examples}`;
    throw expected("APPCORE_INVALID_CALLBACK", what, target);
  }
  if (target.listening) {
    throw invalid(
      `${caller} was given a server that is already listening. ` +
        "Leave out the call of listen(), and give the port to serve().",
    );
  }
  if (target instanceof HttpsServer && !https) {
    throw invalid(
      `${caller} was given an HTTPS server, whose certificate it cannot read. ` +
        "Pass the key and the cert in the option https.",
    );
  }
}

function invalid(message: string): AppcoreError {
  return new AppcoreError("APPCORE_INVALID_ARGUMENT", message);
}
