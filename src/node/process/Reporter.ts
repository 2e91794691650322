import { isList, isTable, own } from "../../../machines/config/Table.js";
import { problemsOf, type AppView } from "../../app/api/AppView.js";
import { isThenable } from "../../app/base/platform.js";
import type { Problem, ProblemCode } from "../../app/base/Problems.js";
import { bullets, firstFew } from "../../app/base/SlowWork.js";
import { quoteName } from "../../app/lifecycle/describeLocks.js";
import type { Level, LogWriter } from "../../inspect/log/Logger.js";
import { logStream } from "../../inspect/log/logTo.js";
import { ProblemLog } from "../../inspect/log/ProblemLog.js";
import { maskProblem } from "../../inspect/stream/maskEvent.js";
import { Masker } from "../../secrets/Masker.js";
import { printable } from "../../secrets/printable.js";
import { adviceFor } from "./advice.js";

/** Where an error happened. `subApp` is a name, and is missing for the app that `run` was given. */
export interface Place {
  plugin?: string | undefined;
  isService?: boolean;
  subApp?: string | undefined;
}

interface Report {
  heading: string;
  error: unknown;
  place: Place;
  /** Masked lines that the error itself lacks. */
  details: string | undefined;
  /** Whether the log has the error already, from before it turned out to end the process. */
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
      for (const record of log.recordsOf({ type: "problem", change, problem, at } as never)) {
        const { level, message } = record;
        const print = (): unknown =>
          isNews && level !== "debug" && write(`${whichApp(member)}${oneLine(message)}\n`);
        const fields = { ...this.#placeFields({ subApp }), at, ...record.fields };
        // The journal may be in the middle of the actor's turn, where no logger may run.
        queueMicrotask(() => {
          const hasReport = given.error !== undefined && given.error === this.#lastReported;
          if (!hasReport) this.#log(level, fields, message, print);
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
    const print = (): void => {
      const what = indent(describeError(masker.report(error)) + (details ?? ""));
      write(`\n${title}.\n\nWhat went wrong:\n${what}\n\nWhat to do:\n  ${advice}\n`);
    };
    const fields = { ...this.#placeFields(place), advice, ...(details && { details }) };
    // A sub-app's error is logged when it happens, so the advice may follow in a record of its own.
    if (isLogged) this.#log("warn", fields, title, print);
    else this.#log("error", { ...fields, ...errorFields(error, masker) }, title, print);
  }

  /** An error that is left to the program. Only a logger hears of it. */
  heardError(error: unknown, place: Place, onNotLogged: () => void): void {
    if (!this.logger) return onNotLogged();
    const masker = this.#masker;
    const fields = { ...this.#placeFields(place), ...errorFields(error, masker) };
    this.#log("error", fields, `Error${describePlace(place, masker)}`, onNotLogged);
  }

  /** `text` must be masked. */
  notice(text: string): void {
    this.#log("warn", this.#placeFields({}), text, () => write(`${text}\n`));
  }

  /** A program that listens for process warnings, or has turned them off, leaves the printing to Node. */
  warning(warning: unknown): void {
    const listeners = process.listeners("warning");
    const isLeftToNode = listeners.length !== 1 || listeners[0] !== firstListener;
    if (isLeftToNode) process.emitWarning(warning instanceof Error ? warning : String(warning));
    const message = this.#masker.message(warning);
    const [code, detail] = [own(warning, "code"), own(warning, "detail")] as (string | undefined)[];
    const text = `Warning${code ? ` ${code}` : ""}: ${oneLine(message)}${detail ? `\n${detail}` : ""}\n`;
    const fields = { ...this.#placeFields({}), ...(code && { code }), ...(detail && { detail }) };
    this.#log("warn", fields, message, () => isLeftToNode || write(text));
  }

  get #masker(): Masker {
    return this.view?.secrets.masker ?? new Masker();
  }

  #placeFields({ plugin, subApp }: Place): object {
    const masker = this.#masker;
    const app = subApp ?? this.view?.name;
    return {
      ...(app !== undefined && { app: masker.name(app) }),
      ...(plugin !== undefined && { plugin: masker.name(plugin) }),
    };
  }

  /** Calls `otherwise` if there is no logger or it fails, so that no logger can hide a failure. */
  #log(level: Level, fields: object, message: string, otherwise: () => void): void {
    if (!this.logger) return otherwise();
    try {
      const result = this.logger({ level, message, fields: { ...fields } });
      if (isThenable(result)) result.then(undefined, otherwise);
    } catch {
      otherwise();
    }
  }
}

/** A report's own error says these. */
const IN_THE_REPORT: ProblemCode[] = ["start.slow", "start.failed", "stop.slow"];

/** What else was wrong when `error` came, in masked lines. It is often the real cause. */
export function describeProblems(root: AppView, error: unknown): string {
  const lines = [...root.family()].flatMap((member) =>
    problemsOf(member)
      .filter((problem) => problem.error !== error && !IN_THE_REPORT.includes(problem.code))
      .map((problem) => whichApp(member) + maskProblem(problem, member.secrets.masker).message),
  );
  return lines.length ? `\nMeanwhile:${bullets(firstFew(lines))}` : "";
}

function whichApp({ parent, name, secrets }: AppView): string {
  return parent ? `In sub-app ${quoteName(name, secrets.masker)}: ` : "";
}

function oneLine(text: string): string {
  return text.replace(/\s*\n\s*/g, " ");
}

function describePlace({ plugin, isService, subApp }: Place, masker: Masker): string {
  const kind = isService ? "service" : "plugin";
  const places = [
    ...(plugin === undefined ? [] : [`${kind} ${quoteName(plugin, masker)}`]),
    ...(subApp === undefined ? [] : [`sub-app ${quoteName(subApp, masker)}`]),
  ];
  return places.length ? ` in ${places.join(" of ")}` : "";
}

/** As `logTo` would give them. */
function errorFields(error: unknown, masker: Masker): object {
  return { event: "error", at: Date.now(), error: masker.report(error) ?? String(error) };
}

function write(text: string): void {
  process.stderr.write(printable(text));
}

/** A masked error as text. Our own errors say all there is to say, and others need their stack. */
function describeError(error: unknown): string {
  if (!isTable(error) || typeof error.message !== "string") {
    return typeof error === "string" ? error : String(JSON.stringify(error));
  }
  const { name, message, stack, code, file, cause, errors } = error;
  const hasStack = name !== "AppcoreError" && typeof stack === "string" && stack.includes(message);
  const title = name === "AppcoreError" ? code : (name ?? "Error");
  return [
    hasStack ? stack : `${String(title)}: ${message}`,
    ...(isList(errors) ? errors.map((inner) => indent(describeError(inner))) : []),
    ...(cause === undefined || (name === "AppcoreError" && file)
      ? []
      : [`Caused by ${describeError(cause)}`]),
  ].join("\n");
}

function indent(text: string): string {
  return text.replace(/^/gm, "  ");
}
