import { own } from "../../../machines/config/Table.js";
import { problemsOf, type AppView } from "../../app/api/AppView.js";
import { isThenable } from "../../app/base/platform.js";
import type { Problem } from "../../app/base/Problems.js";
import type { Level, LogWriter } from "../../inspect/log/Logger.js";
import { logStream } from "../../inspect/log/logTo.js";
import { ProblemLog } from "../../inspect/log/ProblemLog.js";
import { maskProblem } from "../../inspect/stream/maskEvent.js";
import { Masker } from "../../secrets/Masker.js";
import { printable } from "../../secrets/printable.js";
import { adviceFor, describeError, describePlace, indent, whichApp, type Place } from "./report.js";

interface Report {
  heading: string;
  error: unknown;
  place: Place;
  /** Masked lines that the error itself lacks. */
  details: string;
  /** Whether the log has the error already. One crash must not count as two `error` records. */
  isLogged: boolean;
}

/** Node prints warnings through a listener, which it adds before any module is loaded. */
const [firstListener] = process.listeners("warning");

/** Says what `run` has to say, masked: to the logger if there is one, and else on standard error. */
export class Reporter {
  logger: LogWriter | undefined;
  /** The app whose secrets must be hidden, once there is one. */
  view: AppView | undefined;
  readonly #followed = new WeakSet<AppView>();
  #lastReported: unknown;

  /** Logs the app's stream. Its errors and problems come through the other methods, so each comes once. */
  follow(view: AppView): void {
    this.view = view;
    const others: unknown[] = ["error", "problem", "snapshot"];
    if (this.logger) logStream(view.app, this.logger, ({ type }) => !others.includes(type));
  }

  /** Gives each problem of one app a line when it begins, and one when it ends. */
  followProblems(member: AppView): void {
    if (this.#followed.has(member)) return;
    this.#followed.add(member);
    const log = new ProblemLog();
    const tell = (change: "begin" | "update" | "end", given: Problem, at: number): void => {
      const problem = maskProblem(given, member.secrets.masker);
      // Once the app has given up, its problems are in a report, or end only because it does.
      const isNews = given.code === "stop.slow" || !this.view?.hasGivenUp;
      const subApp = member.parent && member.name;
      for (const { level, message, fields } of log.recordsOf({ change, problem, at })) {
        const print = (): unknown =>
          isNews && level !== "debug" && write(whichApp(member) + oneLine(message));
        // The journal may be in the middle of the actor's turn, where no logger may run.
        queueMicrotask(() => {
          const hasReport = given.error !== undefined && given.error === this.#lastReported;
          if (!hasReport) this.#log(level, { subApp }, { at, ...fields }, message, print);
        });
      }
    };
    for (const problem of problemsOf(member)) tell("begin", problem, Date.now());
    member.journal.subscribe(({ event, at }) => {
      if (event.type === "problem") tell(event.change, event.problem, at);
    });
  }

  /** What went wrong, in which plugin, and what to do. */
  failure({ heading, error, place, details, isLogged }: Report): void {
    this.#lastReported = error;
    const masker = this.#masker;
    const title = heading + describePlace(place, masker);
    const advice = adviceFor(error);
    const fields = {
      ...(!isLogged && errorFields(error, masker)),
      advice,
      ...(details && { details }),
    };
    this.#log(isLogged ? "warn" : "error", place, fields, title, () => {
      const what = indent(describeError(masker.report(error)) + details);
      write(`\n${title}.\n\nWhat went wrong:\n${what}\n\nWhat to do:\n  ${advice}`);
    });
  }

  /** An error that is left to the program. Only a logger hears of it. */
  heardError(error: unknown, place: Place, onNotLogged: () => void): void {
    if (!this.logger) return onNotLogged();
    const message = `Error${describePlace(place, this.#masker)}`;
    this.#log("error", place, errorFields(error, this.#masker), message, onNotLogged);
  }

  /** `text` must be masked. */
  notice(text: string): void {
    this.#log("warn", {}, {}, text, () => write(text));
  }

  /** A program that listens for process warnings, or has turned them off, leaves the printing to Node. */
  warning(warning: unknown): void {
    const listeners = process.listeners("warning");
    const isLeftToNode = listeners.length !== 1 || listeners[0] !== firstListener;
    if (isLeftToNode) process.emitWarning(warning instanceof Error ? warning : String(warning));
    const message = this.#masker.message(warning);
    const [code, detail] = [own(warning, "code"), own(warning, "detail")] as (string | undefined)[];
    const text = `Warning${code ? ` ${code}` : ""}: ${oneLine(message)}${detail ? `\n${detail}` : ""}`;
    const fields = { ...(code && { code }), ...(detail && { detail }) };
    this.#log("warn", {}, fields, message, () => isLeftToNode || write(text));
  }

  get #masker(): Masker {
    return this.view?.secrets.masker ?? new Masker();
  }

  /** Calls `otherwise` if there is no logger or it fails, so that no logger can hide a failure. */
  #log(level: Level, place: Place, more: object, message: string, otherwise: () => void): void {
    if (!this.logger) return otherwise();
    const { plugin, subApp: app = this.view?.name } = place;
    const fields = {
      ...(app !== undefined && { app: this.#masker.name(app) }),
      ...(plugin !== undefined && { plugin: this.#masker.name(plugin) }),
      ...more,
    };
    try {
      const result = this.logger({ level, message, fields });
      if (isThenable(result)) result.then(undefined, otherwise);
    } catch {
      otherwise();
    }
  }
}

function oneLine(text: string): string {
  return text.replace(/\s*\n\s*/g, " ");
}

/** As `logTo` would give them. */
function errorFields(error: unknown, masker: Masker): object {
  return { event: "error", at: Date.now(), error: masker.report(error) ?? String(error) };
}

function write(text: string): void {
  process.stderr.write(printable(`${text}\n`));
}
