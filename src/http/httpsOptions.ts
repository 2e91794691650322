import { createPrivateKey, X509Certificate } from "node:crypto";
import type { ServerOptions } from "node:https";
import { createSecureContext } from "node:tls";
import { isDeepStrictEqual } from "node:util";
import { AppcoreError } from "../../machines/AppcoreError.js";

export const NO_HTTP2 =
  "It serves HTTP/1.1 and not HTTP/2. Turn HTTP/2 off, or let a proxy in front speak it.";

/** What `setSecureContext` applies to a server that is listening. */
export const CONTEXT_OPTIONS = new Set([
  "ca",
  "cert",
  "ciphers",
  "clientCertEngine",
  "crl",
  "dhparam",
  "ecdhCurve",
  "honorCipherOrder",
  "key",
  "maxVersion",
  "minVersion",
  "passphrase",
  "pfx",
  "privateKeyEngine",
  "privateKeyIdentifier",
  "secureOptions",
  "secureProtocol",
  "sessionIdContext",
  "sessionTimeout",
  "sigalgs",
  "ticketKeys",
]);

/** Refuses options with which no handshake could succeed. A takeover is too late to find out. */
export function checkHttps(options: ServerOptions, caller: string): void {
  // A server keeps its list as bytes, which have `includes` too.
  if ((options.ALPNProtocols as string[] | undefined)?.includes("h2")) {
    const message = `${caller} cannot offer "h2" in https.ALPNProtocols. ${NO_HTTP2}`;
    throw new AppcoreError("APPCORE_INVALID_ARGUMENT", message);
  }
  try {
    createSecureContext(options);
    checkKeyPair(options);
  } catch (cause) {
    const message = `The option https of ${caller} cannot be used: ${(cause as Error).message}`;
    throw new AppcoreError("APPCORE_INVALID_ARGUMENT", message, { cause });
  }
}

/** OpenSSL accepts an empty file, and an RSA key beside an EC certificate. Rotations pass through both. */
function checkKeyPair(options: ServerOptions): void {
  const { key, cert, passphrase } = options;
  if (!key || !cert) {
    if (options.pfx || options.privateKeyEngine || options.SNICallback || options.pskCallback)
      return;
    throw new Error(`Its ${key ? "cert" : "key"} is missing or empty.`);
  }
  if (Array.isArray(key) || Array.isArray(cert)) return;
  if (!new X509Certificate(cert).checkPrivateKey(createPrivateKey({ key, passphrase }))) {
    throw new Error("Its key does not belong to its cert.");
  }
}

/** The options with each callback, such as `SNICallback`, forwarded to that of the latest options. */
export function withLatestCallbacks(latest: () => ServerOptions): ServerOptions {
  const entries = Object.entries(latest()).map(([name, value]) => {
    if (!isCallback(name, value)) return [name, value];
    function forward(this: unknown, ...args: unknown[]): unknown {
      return Reflect.apply(Reflect.get(latest(), name), this, args);
    }
    return [name, forward];
  });
  return Object.fromEntries(entries);
}

/** An option that differs, and that a server reads only when it is created. */
export function findFixedChange(before: ServerOptions, after: ServerOptions): string | undefined {
  return Object.keys({ ...before, ...after }).find((name) => {
    const values = [before, after].map((options): unknown => Reflect.get(options, name));
    if (CONTEXT_OPTIONS.has(name) || values.every((value) => isCallback(name, value))) return false;
    return !isDeepStrictEqual(values[0], values[1]);
  });
}

function isCallback(name: string, value: unknown): boolean {
  return name.endsWith("Callback") && typeof value === "function";
}
