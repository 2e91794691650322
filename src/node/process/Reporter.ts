import type { AppcoreError } from "../../../machines/AppcoreError.js";
import { own } from "../../../machines/config/Table.js";
import type { AppView } from "../../app/api/AppView.js";
import { isThenable, warn } from "../../app/base/platform.js";
import { quoteName } from "../../app/lifecycle/describeLocks.js";
import type { Level, Logger } from "../../inspect/log/Logger.js";
import { logStream } from "../../inspect/log/logTo.js";
import { Masker } from "../../secrets/Masker.js";
import { printable } from "../../secrets/printable.js";
import { adviceFor } from "./advice.js";
import type { Culprit } from "./blame.js";
import { describeError, indent } from "./describeError.js";

export interface Failure extends Culprit {
  heading: string;
  error: unknown;
  /** Masked lines that the error itself lacks. */
  details?: string | undefined;
  /** Whether `heardError` has logged the error, before it turned out to be a failure. */
  isLogged?: boolean;
}

/** Says what `run` has to say, masked: to the logger if there is one, and else on standard error. */
export class Reporter {
  logger: Logger | undefined;
  /** The app whose secrets must be hidden, once there is one. */
  view: AppView | undefined;
  readonly #loggedOfSubApps = new WeakSet<object>();

  /** Logs the app's stream. Its errors come through `failure` and `heardError`, so each comes once. */
  follow(view: AppView): void {
    this.view = view;
    if (this.logger) logStream(view.app, this.logger, ({ type }) => type !== "error");
  }

  /** What went wrong, in which plugin, and what to do. */
  failure(failure: Failure): void {
    const { heading, error, details } = failure;
    const masker = this.#masker;
    const title = heading + describePlace(failure, masker);
    const advice = adviceFor(error);
    const print = (): void => {
      const what = indent(describeError(masker.report(error)) + (details ?? ""));
      write(`\n${title}.\n\nWhat went wrong:\n${what}\n\nWhat to do:\n  ${advice}\n`);
    };
    const fields = { ...this.#placeFields(failure), advice, ...(details && { details }) };
    // An error that is in the log already gets only its advice now.
    if (failure.isLogged || this.#wasLogged(error)) this.#log("warn", fields, title, print);
    else this.#log("error", { ...fields, ...errorFields(error, masker) }, title, print);
  }

  /** An error that is left to the program. Only a logger hears of it. */
  heardError(error: unknown, culprit: Culprit): void {
    if (!this.logger) return;
    const isPassedOn = this.#wrapsLogged(error);
    if (culprit.subApp !== undefined) this.#loggedOfSubApps.add(Object(error));
    if (isPassedOn) return;
    const masker = this.#masker;
    const fields = { ...this.#placeFields(culprit), ...errorFields(error, masker) };
    const forget = (): void => void this.#loggedOfSubApps.delete(error as object);
    this.#log("error", fields, `Error${describePlace(culprit, masker)}`, forget);
  }

  /** `text` must be masked. */
  notice(text: string): void {
    this.#log("warn", this.#placeFields({}), text, () => write(`${text}\n`));
  }

  /** The warning's message must be masked. */
  warning(warning: AppcoreError): void {
    const fields = { ...this.#placeFields({}), code: warning.code };
    this.#log("warn", fields, warning.message, () => warn(warning));
  }

  get #masker(): Masker {
    return this.view?.secrets.masker ?? new Masker();
  }

  /** Whether the log has this error of a sub-app, or all the errors that it wraps. */
  #wasLogged(error: unknown): boolean {
    return this.#loggedOfSubApps.has(error as object) || this.#wrapsLogged(error);
  }

  /** A sub-app's `reached()` and `stop()` reject with a wrapper around errors that are logged. */
  #wrapsLogged(error: unknown): boolean {
    const isLogged = (inner: unknown): boolean => this.#loggedOfSubApps.has(inner as object);
    if (own(error, "code") === "APPCORE_START_FAILED") return isLogged(own(error, "cause"));
    return (
      error instanceof AggregateError && error.errors.length > 0 && error.errors.every(isLogged)
    );
  }

  #placeFields({ plugin, subApp }: Culprit): object {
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
      const result = this.logger[level](fields, printable(message));
      if (isThenable(result)) result.then(undefined, otherwise);
    } catch {
      otherwise();
    }
  }
}

function describePlace({ plugin, isService, subApp }: Culprit, masker: Masker): string {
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
