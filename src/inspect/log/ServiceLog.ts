import type { EventOf } from "../stream/StreamEvent.js";
import type { Level, LogRecord } from "./Logger.js";

type ServiceEvent = EventOf<"service">;

/** What services do beyond a plugin's start and stop: retries, changes of health and refreshes. */
export class ServiceLog {
  /** How many checks of each service were failing at its last event. */
  readonly #failing = new Map<string, number>();

  recordOf(event: ServiceEvent): LogRecord | undefined {
    const { name, state, attempt, attempts, error, stale, current } = event;
    const say = (level: Level, what: string, more?: object): LogRecord => ({
      level,
      message: `Service ${JSON.stringify(name)} ${what}`,
      fields: { plugin: name, state, ...more },
    });
    const change = current ? this.#noteChecks(event) : 0;

    // A failure that ends in `failed` or `stopping` comes again as an error of the app, or as a
    // failed refresh. It is logged then, so that each failure is one record.
    const comesAgain = state === "failed" || (state === "stopping" && current);
    switch (event.cause) {
      case "attempt.failed": {
        const count = `attempt ${attempt}${attempts ? ` of ${attempts}` : ""}`;
        if (state === "failed") return undefined;
        return say("warn", `failed at ${count}`, { attempt, ...(attempts && { attempts }), error });
      }
      case "task.failed":
        return comesAgain ? undefined : say("warn", "will run a failed task again", { error });
      case "cleanup.failed":
        return comesAgain ? undefined : say("warn", "has a cleanup that failed", { error });
      case "check.failed":
        return change > 0 ? say("warn", "is unhealthy", { error }) : undefined;
      case "check.passed":
        return change < 0 && state === "up" ? say("info", "is healthy again") : undefined;
      case "takeover":
        return say("info", "was refreshed", { instance: event.instance });
      case "refresh.failed":
        return say("warn", "was not refreshed, and carries on as it was", { error });
      case "stale":
        return stale ? say("info", "had its settings changed", { stale }) : undefined;
      case "state":
      case "task.recovered":
      case "actor.failed":
      case "stop.waiting":
      case "stop.slow":
        return undefined;
      default:
        return event.cause satisfies never;
    }
  }

  /** By how many the failing checks have grown. A check that goes on failing is no news. */
  #noteChecks({ name, checks }: ServiceEvent): number {
    const before = this.#failing.get(name) ?? 0;
    const now = checks.filter(({ result }) => result === "failed").length;
    this.#failing.set(name, now);
    return now - before;
  }
}
