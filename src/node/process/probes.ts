import type { AnyApp } from "../../app/api/AppTypes.js";
import { viewOf } from "../../app/api/AppView.js";
import { isStarting } from "../../app/lifecycle/states.js";
import { health } from "../../services/health.js";

interface ProbeResponse {
  statusCode: number;
  setHeader(name: string, value: string): unknown;
  end(body: string): unknown;
}

/** A request handler for Node, Express or Fastify. */
type Probe = (request: unknown, response: ProbeResponse | { raw: ProbeResponse }) => void;

export type Question = "ready" | "live";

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

export function answerProbe(response: ProbeResponse, question: Question, verdict: Verdict): void {
  answer(response, verdict[question] ? 200 : 503, verdict.word);
}

export function answer(response: ProbeResponse, statusCode: number, word: string): void {
  response.statusCode = statusCode;
  response.setHeader("content-type", "text/plain; charset=utf-8");
  response.setHeader("cache-control", "no-store");
  response.end(word);
}
