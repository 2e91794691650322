import { own } from "../../../machines/config/Table.js";
import { MAX_ERRORS } from "../../../machines/nextErrors.js";
import type { AppControl } from "../../app/api/AppControl.js";
import type { Failure } from "../../app/base/JournalEvent.js";
import { describeProblems, describeWaitingSubApps, type Place } from "./report.js";
import type { Reporter } from "./Reporter.js";

export const HEADINGS = {
  start: "The app failed to start",
  run: "A failed task stopped the app",
  stop: "Shutting down failed",
  job: "The job failed",
  exit: "The program did not end",
  unhandled: "An unhandled error stopped the app",
  uncaught: "An uncaught error stopped the app",
};

/** What has been said of an error. It may come again, thrown or passed on by a sub-app. */
interface Mention {
  place: Place;
  /** Undefined if no logger took it. */
  as: "report" | "log" | undefined;
}

/** Reports each failure that ends the process, and logs the others. */
export class FailureWatch {
  /** The first failure that no app had recorded: of the load, of an option, or an uncaught error. */
  outside: { error: unknown } | undefined;
  readonly #reporter: Reporter;
  readonly #onFailure: () => void;
  readonly #mentions = new WeakMap<object, Mention>();
  /** The same for a thrown string or number, which no WeakMap takes. */
  readonly #mentionsOfValues = new Map<unknown, Mention>();
  #root: AppControl | undefined;
  #hasReported = false;

  constructor(reporter: Reporter, onFailure: () => void) {
    this.#reporter = reporter;
    this.#onFailure = onFailure;
  }

  /** Goes through the failures of an app so far, and then listens. The root must come first. */
  watch(member: AppControl): void {
    const isRoot = (this.#root ??= member) === member;
    member.journal.subscribe(({ event }) => {
      if (event.type !== "error" || (this.outside && this.outside.error === event.error)) return;
      // Only objects have an identity. Two cleanups that both throw "closed" are two failures.
      this.#mentionsOfValues.delete(event.error);
      this.#take(member, event);
    });
    for (const failure of member.errors.failures) {
      const { error, phase, consequence } = failure;
      if (!isRoot) this.#take(member, failure);
      // If nobody hears an error from just before `run`, the app emits it again.
      else if (phase === "run" && consequence === "none") this.#log(error, failure, true);
      else this.report(HEADINGS[phase], error, failure);
    }
    if (isRoot) this.#watchRoot(member);
  }

  /** Reports a failure that no app has recorded, and records it for the visualizer. */
  failOutside(heading: string, error: unknown): void {
    this.report(heading, error);
    // Only the first is recorded, since later ones may come from a listener of that very error.
    if (this.outside) return;
    this.outside = { error };
    this.#root?.errors.record(error, { isHandled: true });
  }

  report(heading: string, error: unknown, place: Place = {}): void {
    const earlier = this.#mentionsOf(error);
    if (earlier?.every(({ as }) => as === "report")) return;
    if (earlier && place.plugin === undefined) place = earlier[0]!.place;
    this.#remember(error, { place, as: "report" });
    const root = this.#root;
    let details = root ? describeWaitingSubApps(root, error) : "";
    if (root && !this.#hasReported) {
      details += describeProblems(root, error);
      const code = heading === HEADINGS.start ? "start.failed" : "app.crashed";
      const facts = { code, message: heading, service: place.plugin, error } as const;
      // Under the key of a failed start, since that may be this same failure.
      if (!root.hasGivenUp) root.problems.set(root.errors, facts);
    }
    this.#hasReported = true;
    const isLogged = earlier?.every(({ as }) => as === "log") ?? false;
    this.#reporter.failure({ heading, error, place, details, isLogged });
    this.#onFailure();
  }

  #watchRoot(root: AppControl): void {
    const { abort, app, errors } = root;
    // The journal does not tell of a plain `emit`, or of an unheard error that is emitted again.
    app.on("error", (error: unknown) => {
      if (errors.announcing && errors.announcing.error === error) return;
      const failure = errors.assess(error);
      if (!this.#mentionsOf(error) || headingOfRoot(failure, root)) this.#take(root, failure);
    });
    const onUncaught = (error: unknown): void => {
      if (!abort.caused(error)) this.failOutside(HEADINGS.uncaught, error);
    };
    process.on("uncaughtException", onUncaught).on("unhandledRejection", onUncaught);
    if (this.outside) errors.record(this.outside.error, { isHandled: true });
  }

  #take(member: AppControl, failure: Failure): void {
    const isRoot = member === this.#root;
    const place = { ...failure, subApp: isRoot ? undefined : member.name };
    const heading = isRoot ? headingOfRoot(failure, member) : headingOfSubApp(failure);
    if (heading) this.report(heading, failure.error, place);
    else this.#log(failure.error, place, !isRoot);
  }

  #log(error: unknown, place: Place, mayComeAgain: boolean): void {
    const earlier = this.#mentionsOf(error);
    if (earlier && wrapped(error).length) return;
    const mention: Mention = { place, as: "log" };
    if (mayComeAgain && !earlier) this.#remember(error, mention);
    this.#reporter.heardError(error, place, () => (mention.as = undefined));
  }

  /** What has been said of an error, or else of each error that it wraps. Undefined if any is new. */
  #mentionsOf(error: unknown, seen = new Set()): Mention[] | undefined {
    const mention = isObject(error) ? this.#mentions.get(error) : this.#mentionsOfValues.get(error);
    if (mention) return [mention];
    if (seen.has(error)) return undefined;
    const inner = wrapped(error).map((one) => this.#mentionsOf(one, seen.add(error)));
    return inner.length && inner.every((one) => one !== undefined) ? inner.flat() : undefined;
  }

  #remember(error: unknown, mention: Mention): void {
    if (this.#mentionsOfValues.size >= MAX_ERRORS) this.#mentionsOfValues.clear();
    if (isObject(error)) this.#mentions.set(error, mention);
    else this.#mentionsOfValues.set(error, mention);
  }
}

/** Undefined for an error that a listener of the program hears. The other listener is ours. */
function headingOfRoot(
  { phase, consequence, isAwaited }: Failure,
  { app }: AppControl,
): string | undefined {
  if (consequence !== "none") return HEADINGS[phase];
  return isAwaited || app.listenerCount("error") > 1 ? undefined : HEADINGS.unhandled;
}

/** A sub-app's errors are its own, unless it throws them. Its parent passes on those of its stop. */
function headingOfSubApp({ error, phase, consequence }: Failure): string | undefined {
  if (consequence === "crash") return HEADINGS.run;
  return phase === "start" && own(error, "code") === "APPCORE_STUCK" ? HEADINGS.start : undefined;
}

/** The errors that a rejection of `reached()` or `stop()` only passes on. */
function wrapped(error: unknown): unknown[] {
  if (own(error, "code") === "APPCORE_START_FAILED") return [own(error, "cause")];
  return error instanceof AggregateError ? error.errors : [];
}

function isObject(value: unknown): value is object {
  return Object(value) === value;
}
