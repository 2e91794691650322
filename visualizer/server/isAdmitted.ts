import { timingSafeEqual } from "node:crypto";
import type { IncomingMessage } from "node:http";

/**
 * Whether a request has the token and comes from our own page. The check of Host defeats DNS
 * rebinding, and that of Origin keeps out other pages in the same browser.
 */
export function isAdmitted(request: IncomingMessage, offered: string, token: string): boolean {
  const { host, origin } = request.headers;
  const { localPort } = request.socket;
  // Browsers leave out the default port.
  const suffix = localPort === 80 ? "" : `:${localPort}`;
  const [given, wanted] = [Buffer.from(offered), Buffer.from(token)];
  return (
    (host === `127.0.0.1${suffix}` || host === `localhost${suffix}`) &&
    (origin === undefined || origin === `http://${host}`) &&
    given.length === wanted.length &&
    timingSafeEqual(given, wanted)
  );
}
