import type { AppcoreError } from "../../../machines/AppcoreError.js";
import { isList, isTable } from "../../../machines/config/Table.js";
import type { AppView } from "../../app/api/AppView.js";
import { isThenable, warn } from "../../app/base/platform.js";
import { quoteName } from "../../app/lifecycle/describeLocks.js";
import type { Level, LogWriter } from "../../inspect/log/Logger.js";
import { logStream } from "../../inspect/log/logTo.js";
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

/** Says what `run` has to say, masked: to the logger if there is one, and else on standard error. */
export class Reporter {
  logger: LogWriter | undefined;
  /** The app whose secrets must be hidden, once there is one. */
  view: AppView | undefined;

  /** Logs the app's stream. Its errors come through `failure` and `heardError`, so each comes once. */
  follow(view: AppView): void {
    this.view = view;
    if (this.logger) logStream(view.app, this.logger, ({ type }) => type !== "error");
  }

  /** What went wrong, in which plugin, and what to do. */
  failure({ heading, error, place, details, isLogged }: Report): void {
    const masker = this.#masker;
    const title = heading + describePlace(place, masker);
    const advice = adviceFor(error);
    const print = (): void => {
      const what = indent(describeError(masker.report(error)) + (details ?? ""));
      write(`\n${title}.\n\nWhat went wrong:\n${what}\n\nWhat to do:\n  ${advice}\n`);
    };
    const fields = { ...this.#placeFields(place), advice, ...(details && { details }) };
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

  /** The warning's message must be masked. */
  warning(warning: AppcoreError): void {
    const fields = { ...this.#placeFields({}), code: warning.code };
    this.#log("warn", fields, warning.message, () => warn(warning));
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
  const { name, message, stack, code, cause, errors } = error;
  const hasStack = name !== "AppcoreError" && typeof stack === "string" && stack.includes(message);
  const title = name === "AppcoreError" ? code : (name ?? "Error");
  return [
    hasStack ? stack : `${String(title)}: ${message}`,
    ...(isList(errors) ? errors.map((inner) => indent(describeError(inner))) : []),
    ...(cause === undefined ? [] : [`Caused by ${describeError(cause)}`]),
  ].join("\n");
}

function indent(text: string): string {
  return text.replace(/^/gm, "  ");
}
