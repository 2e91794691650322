import { timingSafeEqual } from "node:crypto";
import type { IncomingMessage, ServerResponse } from "node:http";
import script from "virtual:page-script";
import { parseKey, type Path } from "../../machines/config/keys.js";
import type { Explanation } from "../../src/config/Origins.js";
import type { ReportData } from "../../src/inspect/stream/collectReport.js";
import { pageHtml } from "../pageHtml.js";
import { reportHtml } from "../report/reportHtml.js";

/** The app behind a page, in this process or in another. All that it gives is masked. */
export interface AppSource {
  /** Writes the lines of a `Feed` to the response, until either side closes. */
  stream(response: ServerResponse): void;
  /** Without `app`, the key is the top app's. Resolves to undefined if there is no such app. */
  explain(app: string | undefined, path: Path): Promise<Explanation | undefined>;
  report(): Promise<ReportData>;
}

const HEADERS = {
  "cache-control": "no-store",
  "content-security-policy":
    "default-src 'none'; script-src 'self'; connect-src 'self'; img-src data:; " +
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  "cross-origin-resource-policy": "same-origin",
  "referrer-policy": "no-referrer",
  "x-content-type-options": "nosniff",
};

/** Answers one request. It never rejects, and changes nothing in the app. */
export async function answer(
  source: AppSource,
  token: string,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  const [path, search] = request.url!.split(/\?(.*)/);
  const query = new URLSearchParams(search);
  if (!isAdmitted(request, query.get("token") ?? "", token)) {
    return reply(response, 403, "text/plain", "Forbidden. Open the URL that visualize() gave.");
  }
  if (request.method !== "GET" && request.method !== "HEAD") {
    response.setHeader("allow", "GET, HEAD");
    return reply(response, 405, "text/plain", "The visualizer is read-only.");
  }

  try {
    switch (path) {
      case "/": {
        const scripts = `<script src="/page.js?token=${token}"></script>`;
        return reply(response, 200, "text/html", pageHtml({ scripts }));
      }
      case "/report": {
        const report = reportHtml(await source.report());
        response.setHeader("content-disposition", "attachment");
        return reply(response, 200, "text/html", report);
      }
      case "/page.js":
        return reply(response, 200, "text/javascript", script);
      case "/explain":
        return await explain(source, query, response);
      case "/events":
        response.writeHead(200, { ...HEADERS, "content-type": "application/x-ndjson" });
        return request.method === "HEAD" ? void response.end() : source.stream(response);
      default:
        return reply(response, 404, "text/plain", "There is no such page.");
    }
  } catch {
    if (response.headersSent) response.destroy();
    else reply(response, 502, "text/plain", "The app did not answer.");
  }
}

async function explain(
  source: AppSource,
  query: URLSearchParams,
  response: ServerResponse,
): Promise<void> {
  let path: Path;
  try {
    path = parseKey(query.get("key") ?? "");
  } catch {
    return reply(response, 400, "text/plain", "The key is malformed.");
  }
  const explanation = await source.explain(query.get("app") ?? undefined, path);
  if (!explanation) return reply(response, 404, "text/plain", "There is no such app.");
  reply(response, 200, "application/json", JSON.stringify(explanation));
}

function reply(response: ServerResponse, status: number, type: string, body: string): void {
  response.writeHead(status, { ...HEADERS, "content-type": `${type}; charset=utf-8` }).end(body);
}

/**
 * Whether a request has the token and comes from our own page. The check of Host defeats DNS
 * rebinding, and that of Origin keeps out other pages in the same browser.
 */
function isAdmitted(request: IncomingMessage, offered: string, token: string): boolean {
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
