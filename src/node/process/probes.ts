import { once } from "node:events";
import { AppcoreError, expected } from "../../../machines/AppcoreError.js";
import { isTable } from "../../../machines/config/Table.js";
import type { AnyApp } from "../../app/api/AppTypes.js";
import { viewOf } from "../../app/api/AppView.js";
import { isStarting } from "../../app/lifecycle/states.js";
import { isPort } from "../../config/isPort.js";
import { findUnknownOption } from "../../config/unknownOption.js";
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

const QUESTIONS = new Map<string | undefined, Question>([
  ["/ready", "ready"],
  ["/live", "live"],
]);

/** What the probes say of an app. `word` is the body of both. */
export interface Verdict {
  word: string;
  ready: boolean;
  live: boolean;
}

/** A probe that answers 200 while the app should get traffic, and otherwise 503. */
export function readiness(app: AnyApp): Probe {
  return probe(app, "ready");
}

/** A probe that answers 503 once the app or a service has failed for good, and otherwise 200. */
export function liveness(app: AnyApp): Probe {
  return probe(app, "live");
}

/** Serves `/ready` and `/live` until the exit, and keeps no process alive. Resolves once it listens. */
export async function serveProbes(
  address: ProbeAddress,
  currentVerdict: () => Verdict,
  currentApp: () => AnyApp | undefined,
): Promise<void> {
  checkAddress(address);
  const { port, host = "127.0.0.1" } = address;
  // Loaded here, so that a program without probes does not pay for it.
  const server = process.getBuiltinModule("node:http").createServer((request, response) => {
    const path = request.url?.split("?")[0];
    const question = QUESTIONS.get(path);
    const app = currentApp();
    if (question) answerProbe(response, question, currentVerdict());
    else if (path !== "/metrics" || !address.metrics) answer(response, 404, "unknown");
    else if (app) answer(response, 200, metrics(app), METRICS_TYPE);
    else answer(response, 503, currentVerdict().word);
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

function checkAddress(probes: unknown): void {
  const code = "APPCORE_INVALID_ARGUMENT";
  if (!isTable(probes)) throw expected(code, "{ port, host } as the option probes", probes);
  const complaint = findUnknownOption(probes, ["port", "host", "metrics"], "probes");
  if (complaint) throw complaint;

  const { port, host } = probes;
  if (typeof port !== "number") throw expected(code, "a number as probes.port", port);
  if (!isPort(port)) {
    throw new AppcoreError(
      code,
      `probes.port must be a whole number from 0 to 65535, not ${port}.`,
    );
  }
  if (typeof (probes.metrics ?? false) !== "boolean") {
    throw expected(code, "true or false as probes.metrics", probes.metrics);
  }
  // Node takes an empty host to mean every interface.
  if (host !== undefined && (typeof host !== "string" || !host)) {
    throw expected(code, "a name or an address as probes.host", host);
  }
}

function probe(app: AnyApp, question: Question): Probe {
  const view = viewOf(app);
  return (_, response) => {
    answerProbe("raw" in response ? response.raw : response, question, verdictOn(view.app));
  };
}

export function verdictOn(app: AnyApp): Verdict {
  const { state } = viewOf(app);
  const { status } = health(app);
  const stateIsTheReason =
    status === "up" || state === "fail" || (status === "starting" && isStarting(state));
  return {
    word: stateIsTheReason ? state : status,
    ready: status === "up" || status === "degraded",
    live: status !== "failed",
  };
}

function answerProbe(response: ProbeResponse, question: Question, verdict: Verdict): void {
  answer(response, verdict[question] ? 200 : 503, verdict.word);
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
