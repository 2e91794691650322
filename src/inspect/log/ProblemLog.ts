import type { ProblemCode } from "../../app/base/Problems.js";
import { describeDuration, describeProblem } from "../status/describeProblem.js";
import type { EventOf, ShownProblem } from "../stream/StreamEvent.js";
import type { Level, LogRecord } from "./Logger.js";

/** Each of these comes with an error of the app, which has a record of its own. */
const TOLD_AS_ERRORS: ProblemCode[] = [
  "start.failed",
  "stop.failed",
  "stop.overdue",
  "app.crashed",
];

/** A service has at most one of these at a time. */
const UNWELL: ProblemCode[] = [
  "service.retrying",
  "service.failed",
  "service.skipped",
  "service.unhealthy",
  "service.degraded",
];

/** Gives a problem one warning when it begins or turns into another kind, and one line when it ends. */
export class ProblemLog {
  /** The problems that have begun in the log and not yet ended there, by their ids. */
  readonly #open = new Map<number, ShownProblem>();
  /** For each service that is down or unwell, the id of that problem. */
  readonly #unwell = new Map<string | undefined, number>();

  /** One record, or none. */
  recordsOf({
    change,
    problem,
    at,
  }: Pick<EventOf<"problem">, "change" | "problem" | "at">): LogRecord[] {
    return change === "end" ? this.#end(problem, at) : this.#tell(problem, at);
  }

  /** The records for each beginning and each end that the history has dropped. */
  catchUp({ problems, at }: EventOf<"snapshot">): LogRecord[] {
    const present = new Set(problems.map(({ id }) => id));
    const ended = [...this.#open.values()].filter(({ id }) => !present.has(id));
    return [
      ...ended.flatMap((problem) => this.#end(problem, undefined)),
      ...problems.flatMap((problem) => (this.#isNews(problem) ? this.#tell(problem, at) : [])),
    ];
  }

  /** Whether a service is down or unwell. */
  concerns(service: string | undefined): boolean {
    return this.#unwell.has(service);
  }

  #isNews({ id, code }: ShownProblem): boolean {
    return this.#open.get(id)?.code !== code;
  }

  #tell(problem: ShownProblem, at: number): LogRecord[] {
    if (TOLD_AS_ERRORS.includes(problem.code)) return [];
    const level = this.#isNews(problem) ? "warn" : "debug";
    this.#open.set(problem.id, problem);
    if (UNWELL.includes(problem.code)) this.#unwell.set(problem.service, problem.id);
    const { affects, nextAt, error } = problem;
    const more = { affects, ...(nextAt && { nextAt }), ...(error !== undefined && { error }) };
    return [record(level, describeProblem(problem, at), problem, more)];
  }

  #end(problem: ShownProblem, at: number | undefined): LogRecord[] {
    if (!this.#open.delete(problem.id)) return [];
    if (this.#unwell.get(problem.service) === problem.id) this.#unwell.delete(problem.service);
    if (at === undefined)
      return [record("info", `Problem ended: ${problem.summary}.`, problem, {})];
    const duration = Math.max(0, at - problem.since);
    const message = `Problem ended after ${describeDuration(duration)}: ${problem.summary}.`;
    return [record("info", message, problem, { duration })];
  }
}

function record(level: Level, message: string, problem: ShownProblem, more: object): LogRecord {
  const { code, service, since } = problem;
  const fields = { event: "problem", code, since, ...(service && { plugin: service }), ...more };
  return { level, message, fields };
}
