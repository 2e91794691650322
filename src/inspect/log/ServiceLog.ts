import { errorText } from "../../secrets/errorText.js";
import type { EventOf } from "../stream/StreamEvent.js";
import type { Level, LogRecord } from "./Logger.js";
import { Repeats } from "./Repeats.js";

type ServiceEvent = EventOf<"service">;

/** A start that has at most this many attempts gets a line for each. */
const FEW_ATTEMPTS = 10;

/** What one service does beyond a plugin's start and stop: failures, recoveries and new instances. */
export class ServiceLog {
  readonly repeats = new Repeats((cause, count) =>
    this.#say("warn", `has had the same failure ${count} times`, { cause, count }),
  );
  #event!: ServiceEvent;
  #wasOff = false;

  recordsOf(event: ServiceEvent): LogRecord[] {
    const { cause, consequence, current, state, instance, optional, waitingFor } = (this.#event =
      event);
    // These come again as an error of the app, or as a failed refresh, and are logged then.
    if (consequence === "error" || (consequence === "refresh" && cause !== "refresh.failed"))
      return [];

    switch (cause) {
      case "state":
        return current ? this.#entered(event) : [];
      case "attempt.failed":
        return this.#attemptFailed(event);
      case "task.failed":
      case "actor.failed": {
        const what = `has ${cause === "task.failed" ? "a task" : "an actor"} that failed`;
        if (consequence !== "retry") return this.#failure(what);
        return this.#failure(
          optional ? `${what}, and will restart` : "will run a failed task again",
        );
      }
      case "cleanup.failed":
        return this.#failure("has a cleanup that failed");
      case "check.failed": {
        if (!current || consequence === "retry") return [];
        // A check that goes on failing is no news, even if its error changes.
        return this.#failure(
          "is unhealthy",
          {},
          event.checks.map(({ result }) => result === "failed"),
        );
      }
      case "check.passed":
      case "task.recovered": {
        const wasUnwell = cause === "task.recovered" || this.repeats.has("check.failed");
        if (!current || state !== "up" || !wasUnwell) return [];
        const counts = [...this.repeats.end("check.failed"), ...this.repeats.end("task.failed")];
        return [...counts, this.#say("info", "is healthy again")];
      }
      case "takeover":
        return [...this.repeats.end(), this.#say("info", "was refreshed", { instance })];
      case "refresh.failed":
        return this.#failure("was not refreshed, and carries on as it was");
      case "stop.slow": {
        const what = `has an old instance that is still waiting for: ${waitingFor?.join("; ")}`;
        return [this.#say("warn", what, { instance, waitingFor })];
      }
      case "stale":
        if (!event.stale) return this.repeats.end("refresh.failed");
        return [this.#say("info", "had its settings changed", { stale: true })];
      case "stop.waiting":
        return [];
      case "task.returned":
        return [this.#say("info", "has a task that returned")];
      case "task.paused":
        return [this.#say("info", "has paused a task until what it needs is healthy")];
      case "task.resumed":
        return [this.#say("info", "has resumed a task")];
      default:
        return cause satisfies never;
    }
  }

  #entered(event: ServiceEvent): LogRecord[] {
    const { state, instance, consequence, optional, attempt, attempts = Infinity } = event;
    const wasOff = this.#wasOff;
    this.#wasOff = state === "off";
    // A required service fails with no consequence only when the app has failed already.
    if (consequence && (optional || consequence !== "none")) return this.#failure("cannot start");
    if (state === "off") return wasOff ? [] : [...this.repeats.end(), this.#say("info", "is off")];
    if (wasOff) return state === "waiting" ? [this.#say("info", "was switched on")] : [];
    if (state === "up") return this.repeats.end("attempt.failed");
    // After a crash that spent the last attempt, the new instance never starts.
    if (state !== "waiting" || instance === 1 || attempt >= attempts) return [];
    return [...this.repeats.end("check.failed"), this.#say("info", "is restarting", { instance })];
  }

  #attemptFailed({ attempt, attempts, error, state }: ServiceEvent): LogRecord[] {
    if (!attempt) return this.#failure("cannot start");
    const count = `attempt ${attempt}${attempts ? ` of ${attempts}` : ""}`;
    const what = `failed at ${count}${state === "failed" ? ", and will not try again" : ""}`;
    const isNews = state === "failed" || (attempts ?? Infinity) <= FEW_ATTEMPTS;
    const fields = { attempt, ...(attempts && { attempts }) };
    if (isNews) return [this.#say("warn", what, { ...fields, error })];
    return this.#failure(what, fields);
  }

  #failure(what: string, more?: object, likeness?: unknown): LogRecord[] {
    const { cause, consequence, error, nextAt, at } = this.#event;
    const record = this.#say("warn", what, { ...more, ...(nextAt && { nextAt }), error });
    return this.repeats.fold(
      record,
      cause,
      likeness ?? [consequence, errorText(error) || error],
      at,
    );
  }

  #say(level: Level, what: string, more?: object): LogRecord {
    const { name, optional, state } = this.#event;
    return {
      level,
      message: `${optional ? "Optional service" : "Service"} ${JSON.stringify(name)} ${what}`,
      fields: { plugin: name, state, ...(optional && { optional }), ...more },
    };
  }
}
