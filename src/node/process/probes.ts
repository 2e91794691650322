import { once } from "node:events";
import { AppcoreError, expected } from "../../../machines/AppcoreError.js";
import type { AnyApp } from "../../app/api/AppTypes.js";
import { viewOf } from "../../app/api/AppView.js";
import { isStarting } from "../../app/lifecycle/states.js";
import { checkFields, HOST, PORT, SWITCH } from "../../config/checkFields.js";
import { metrics, METRICS_TYPE } from "../../inspect/status/metrics.js";
import { health } from "../../services/health/health.js";

export interface ProbeAddress {
  port: number;
  /** `127.0.0.1` by default. In a container, use `0.0.0.0`. */
  host?: string | undefined;
  /** Whether to serve `metrics(app)` at `/metrics` too. */
  metrics?: boolean | undefined;
}

interface ProbeResponse {
  statusCode: number;
  setHeader(name: string, value: string): unknown;
  end(body: string): unknown;
}

/** A request handler for Node, Express or Fastify. */
type Probe = (request: unknown, response: ProbeResponse | { raw: ProbeResponse }) => void;

type Question = "ready" | "live";

const RULES = { port: PORT, host: HOST, metrics: SWITCH };

/** A probe that answers 200 while the app should get traffic, and otherwise 503. */
export function readiness(app: AnyApp): Probe {
  return probe(app, "ready");
}

/** A probe that answers 503 once the app or a service has failed for good, and otherwise 200. */
export function liveness(app: AnyApp): Probe {
  return probe(app, "live");
}

/**
 * Serves `/ready` and `/live` until the exit, and keeps no process alive. Resolves once it listens.
 * While there is no app, `currentApp` gives the state of its load.
 */
export async function serveProbes(
  address: ProbeAddress,
  currentApp: () => AnyApp | "startup" | "fail",
): Promise<void> {
  checkFields(address, RULES, "probes");
  const { port, host = "127.0.0.1" } = address;
  if (port === undefined)
    throw expected("APPCORE_INVALID_ARGUMENT", "a number as probes.port", port);
  // Loaded here, so that a program without probes does not pay for it.
  const server = process.getBuiltinModule("node:http").createServer((request, response) => {
    const name = request.url?.split("?")[0]?.slice(1);
    const isProbe = name === "ready" || name === "live";
    const app = currentApp();
    if (!isProbe && !(name === "metrics" && address.metrics)) answer(response, 404, "unknown");
    else if (app === "fail") answer(response, 503, app);
    else if (app === "startup") answer(response, name === "live" ? 200 : 503, app);
    else if (isProbe) answerProbe(response, name, app);
    else answer(response, 200, metrics(app), METRICS_TYPE);
  });
  server.unref().on("connection", (socket) => socket.unref());

  try {
    await once(server.listen(port, host), "listening");
  } catch (cause) {
    const { code } = cause as NodeJS.ErrnoException;
    const why = code === "EADDRINUSE" ? "it is in use" : `the system answered ${code}`;
    const message = `The probes cannot listen on port ${port} of ${host}: ${why}.`;
    throw new AppcoreError("APPCORE_LISTEN_FAILED", message, { cause });
  }
}

function probe(given: AnyApp, question: Question): Probe {
  const { app } = viewOf(given);
  return (_, response) => answerProbe("raw" in response ? response.raw : response, question, app);
}

function answerProbe(response: ProbeResponse, question: Question, app: AnyApp): void {
  const { state } = viewOf(app);
  const { status } = health(app);
  const verdicts = { ready: status === "up" || status === "degraded", live: status !== "failed" };
  const stateIsTheReason =
    status === "up" || state === "fail" || (status === "starting" && isStarting(state));
  answer(response, verdicts[question] ? 200 : 503, stateIsTheReason ? state : status);
}

function answer(
  response: ProbeResponse,
  statusCode: number,
  body: string,
  type = "text/plain; charset=utf-8",
): void {
  response.statusCode = statusCode;
  response.setHeader("content-type", type);
  response.setHeader("cache-control", "no-store");
  response.end(body);
}
