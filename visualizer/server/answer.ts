import { timingSafeEqual } from "node:crypto";
import type { IncomingMessage, ServerResponse } from "node:http";
import script from "virtual:page-script";
import { parseKey } from "../../machines/config/keys.js";
import type { AppView } from "../../src/app/api/AppView.js";
import { explainShownKey } from "../explainShownKey.js";
import { pageHtml } from "../pageHtml.js";
import { reportHtml } from "../report/reportHtml.js";
import { Feed } from "./Feed.js";

interface Site {
  view: AppView;
  token: string;
  feeds: Set<Feed>;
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

/** Answers one request. It never throws, and changes nothing in the app. */
export function answer(site: Site, request: IncomingMessage, response: ServerResponse): void {
  try {
    route(site, request, response);
  } catch {
    if (response.headersSent) response.destroy();
    else reply(response, 400, "text/plain", "The request is malformed.");
  }
}

function route(site: Site, request: IncomingMessage, response: ServerResponse): void {
  const { view, token, feeds } = site;
  const [path, search] = request.url!.split(/\?(.*)/);
  const query = new URLSearchParams(search);
  if (!isAdmitted(request, query.get("token") ?? "", token)) {
    return reply(response, 403, "text/plain", "Forbidden. Open the URL that visualize() gave.");
  }
  if (request.method !== "GET" && request.method !== "HEAD") {
    response.setHeader("allow", "GET, HEAD");
    return reply(response, 405, "text/plain", "The visualizer is read-only.");
  }

  switch (path) {
    case "/": {
      const scripts = `<script src="/page.js?token=${token}"></script>`;
      return reply(response, 200, "text/html", pageHtml({ scripts }));
    }
    case "/report": {
      const report = reportHtml(view);
      response.setHeader("content-disposition", "attachment");
      return reply(response, 200, "text/html", report);
    }
    case "/page.js":
      return reply(response, 200, "text/javascript", script);
    case "/explain": {
      const key = parseKey(query.get("key") ?? "");
      const explanation = explainShownKey(view, query.get("app") ?? view.id, key);
      if (!explanation) return reply(response, 404, "text/plain", "There is no such app.");
      return reply(response, 200, "application/json", JSON.stringify(explanation));
    }
    case "/events": {
      if (request.method === "HEAD") return reply(response, 200, "text/event-stream", "");
      response.writeHead(200, { ...HEADERS, "content-type": "text/event-stream" });
      const feed = new Feed(view, response);
      feeds.add(feed);
      return void response.once("close", () => feeds.delete(feed));
    }
    default:
      return reply(response, 404, "text/plain", "There is no such page.");
  }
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
