import type { AnyApp } from "../../app/api/AppTypes.js";
import { viewOf } from "../../app/api/AppView.js";

interface ProbeResponse {
  statusCode: number;
  setHeader(name: string, value: string): unknown;
  end(body: string): unknown;
}

/** A probe handler for Node, Express or Fastify: 200 in `running`, else 503, with the state's name. */
export function readiness(
  app: AnyApp,
): (request: unknown, response: ProbeResponse | { raw: ProbeResponse }) => void {
  const view = viewOf(app);
  return (_, given) => {
    const response = "raw" in given ? given.raw : given;
    response.statusCode = view.state === "running" ? 200 : 503;
    response.setHeader("content-type", "text/plain; charset=utf-8");
    response.setHeader("cache-control", "no-store");
    response.end(view.state);
  };
}
