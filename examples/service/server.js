import { once } from "node:events";
import { createServer } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { readiness } from "appcore/node";

/** Serves the counter once the app is ready. It needs the counter, so it stops before that saves. */
export const server = {
  name: "server",
  needs: ["counter"],

  start(app) {
    const probe = readiness(app);
    const inFlight = new Set();
    const http = createServer((request, response) => {
      if (request.url === "/ready") return probe(request, response);
      const answered = answer(app, request, response).then(() => inFlight.delete(answered));
      inFlight.add(answered);
    });

    app.ready(async () => {
      await once(http.listen(app.get("server.port"), "127.0.0.1"), "listening");
      console.log(`Service: http://127.0.0.1:${http.address().port}/`);
    });

    app.defer(async function closeServer() {
      const closed = new Promise((resolve) => http.close(resolve));
      // Browsers open connections that they never use. Those get a second to ask for something.
      await Promise.race([closed, sleep(1000, undefined, { ref: false })]);
      while (inFlight.size > 0) await Promise.all(inFlight);
      http.closeAllConnections();
    });
  },
};

async function answer(app, request, response) {
  const [status, text] = await route(app, request);
  response.writeHead(status, {
    "content-type": "text/plain; charset=utf-8",
    ...(app.signal.aborted && { connection: "close" }),
  });
  response.end(`${text}\n`);
  if (!response.destroyed) await once(response, "close");
}

async function route(app, { method, url, headers }) {
  if (url === "/favicon.ico") return [404, "Not found"];
  if (method === "DELETE") {
    const token = app.get("admin.token");
    if (!token || headers.authorization !== `Bearer ${token}`) return [403, "Forbidden"];
    app.hits.count = 0;
    return [200, "The count is reset."];
  }
  await sleep(app.get("server.delay"));
  return [200, `${app.get("greeting")}. Hits: ${++app.hits.count}`];
}
