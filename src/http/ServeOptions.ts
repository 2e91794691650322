import { type IncomingMessage, Server, type ServerResponse } from "node:http";
import { Server as HttpsServer, type ServerOptions } from "node:https";
import { Server as TcpServer } from "node:net";
import type { Duplex } from "node:stream";
import { AppcoreError, expected } from "../../machines/AppcoreError.js";
import { isTable } from "../../machines/config/Table.js";
import { isPort } from "../config/isPort.js";
import { findUnknownOption } from "../config/unknownOption.js";
import type { Address } from "./Address.js";
import { GivenServer } from "./GivenServer.js";
import { checkCertificate } from "./httpsOptions.js";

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

type Rule = [expectation: string, test: (value: unknown) => boolean];

const isText = (value: unknown): boolean => typeof value === "string" && value !== "";

const RULES: Record<keyof ServeOptions, Rule> = {
  port: ["a whole number from 0 to 65535", isPort],
  host: ["a host name or an IP address", isText],
  path: ["the path of a socket", isText],
  fd: ["the number of a file descriptor", (value) => Number.isInteger(value) && Number(value) >= 0],
  https: ["the options of node:https", isTable],
  upgrade: ["a function", (value) => typeof value === "function"],
  early: ["true or false", (value) => typeof value === "boolean"],
};

const NO_HTTP2 =
  "It serves HTTP/1.1 and not HTTP/2. Turn HTTP/2 off, or let a proxy in front speak it.";

/** The system cuts a longer path of a socket short, and Node may not say so. */
const MAX_PATH_BYTES = process.platform === "linux" ? 107 : 103;

/** Refuses what `serve` cannot use. `caller` names the call in messages. */
export function checkArguments(target: unknown, options: ServeOptions, caller: string): void {
  checkOptions(options, caller);
  if (typeof target !== "function") checkServer(target, options, caller);
  const given = typeof target === "function" ? undefined : new GivenServer(target as Server);
  const https = options.https && (given?.withTlsSettings(options.https) ?? options.https);
  // A server keeps its list as bytes, which have `includes` too.
  if ((https?.ALPNProtocols as string[] | undefined)?.includes("h2")) {
    throw invalid(`${caller} cannot offer "h2" in https.ALPNProtocols. ${NO_HTTP2}`);
  }
  if (https) checkCertificate(https, caller);
  const lost = given?.findLostOption(https);
  if (lost) {
    const advice = https ? "Give it in the option https too, or leave it out." : "Leave it out.";
    throw invalid(`${caller} was given a server whose option ${lost} it cannot read. ${advice}`);
  }
}

export function addressOf({ port, host, path, fd }: ServeOptions): Address {
  if (fd !== undefined) return { fd };
  return path === undefined ? { host: host ?? "127.0.0.1", port: port ?? 0 } : { path };
}

function checkOptions(options: unknown, caller: string): void {
  if (!isTable(options)) {
    throw expected("APPCORE_INVALID_ARGUMENT", `an object of options for ${caller}`, options);
  }
  const advice = { http2: NO_HTTP2 };
  const unknown = findUnknownOption(options, Object.keys(RULES), caller, { advice });
  if (unknown) throw unknown;
  for (const [name, [expectation, test]] of Object.entries(RULES)) {
    const value = options[name];
    if (value !== undefined && !test(value)) {
      const what = `${expectation} as the option ${name} of ${caller}`;
      throw expected("APPCORE_INVALID_ARGUMENT", what, value);
    }
  }
  const [first, second] = ["fd", "path", "port", "host"].filter(
    (name) => options[name] !== undefined,
  );
  if (second && first !== "port") {
    throw invalid(`${caller} listens in one place, so it cannot take both ${first} and ${second}.`);
  }
  const { path } = options as ServeOptions;
  if (path && process.platform !== "win32" && Buffer.byteLength(path) > MAX_PATH_BYTES) {
    throw invalid(
      `The option path of ${caller} is longer than a socket's ${MAX_PATH_BYTES} bytes.`,
    );
  }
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
