import type { IncomingMessage, ServerResponse } from "node:http";
import type { ServerOptions } from "node:https";
import type { Duplex } from "node:stream";
import { expected } from "../../machines/AppcoreError.js";
import { isTable } from "../../machines/config/Table.js";
import { isPort } from "../config/isPort.js";
import { findUnknownOption } from "../config/unknownOption.js";

export type RequestListener = (request: IncomingMessage, response: ServerResponse) => unknown;
export type UpgradeListener = (request: IncomingMessage, socket: Duplex, head: Buffer) => unknown;

export interface ServeOptions {
  /** By default 0, which is any free port. */
  port?: number | undefined;
  /** By default `127.0.0.1`. */
  host?: string | undefined;
  /** The options of `node:https`, such as `{ key, cert }`. */
  https?: ServerOptions | undefined;
  /** A listener for the `upgrade` event, such as one that calls `handleUpgrade` of `ws`. */
  upgrade?: UpgradeListener | undefined;
}

const RULES: Record<keyof ServeOptions, [expectation: string, test: (value: unknown) => boolean]> =
  {
    port: ["a whole number from 0 to 65535", isPort],
    host: ["a host name or an IP address", (value) => typeof value === "string" && value !== ""],
    https: ["the options of node:https", isTable],
    upgrade: ["a function", (value) => typeof value === "function"],
  };

/** Refuses a listener or an option that `serve` cannot use. `caller` names the call in messages. */
export function checkArguments(listener: unknown, options: unknown, caller: string): void {
  if (typeof listener !== "function") {
    const what = `a request listener for ${caller}, such as an Express app, Koa's callback() or Fastify's routing`;
    throw expected("APPCORE_INVALID_CALLBACK", what, listener);
  }
  if (!isTable(options)) {
    throw expected("APPCORE_INVALID_ARGUMENT", `an object of options for ${caller}`, options);
  }
  const unknown = findUnknownOption(options, Object.keys(RULES), caller);
  if (unknown) throw unknown;
  for (const [name, [expectation, test]] of Object.entries(RULES)) {
    const value = options[name];
    if (value !== undefined && !test(value)) {
      const what = `${expectation} as the option ${name} of ${caller}`;
      throw expected("APPCORE_INVALID_ARGUMENT", what, value);
    }
  }
}
