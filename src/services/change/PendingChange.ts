import { diff } from "../../../machines/config/diff.js";
import { formatKey } from "../../../machines/config/keys.js";
import { warn } from "../../app/base/platform.js";
import type { ProblemFacts } from "../../app/base/Problems.js";
import { maskedError } from "../../secrets/maskedError.js";
import { cancelWork, type Work } from "../ChartRunner.js";
import type { Instance } from "../instance/Instance.js";
import { isInvalidTable, isLatestTable, readConfig, tableOf } from "../instance/tables.js";
import { Tries } from "../instance/Tries.js";
import type { ManagedService } from "../ManagedService.js";
import type { ChangeFailure, ChangeLog, Demand } from "./Change.js";
import { driftOf } from "./drift.js";
import { triesTable, type Kind, type Wish } from "./plan.js";

/** A refresh or a restart that is under way for a pending change. */
export interface Try extends Demand {
  pending: PendingChange;
  kind: Kind;
}

/** A warning names this many of the keys that changed. */
const MAX_KEYS = 5;

/** What is still owed to one service: the end of its drift, and an answer for each caller. */
export class PendingChange {
  readonly service: ManagedService;
  /** The callers of `refresh` and `restart` that no change has taken yet. */
  readonly callers: Record<Kind, Demand["callers"]> = { refresh: [], restart: [] };
  /** As of the latest `review`. */
  wish!: Wish;
  /** See `Wish`. */
  batch: object | undefined;
  /** The log of its last try, if that has failed. */
  log: ChangeLog | undefined;
  /** Asks the scheduler to plan again. After a pause, it is told where the table had failed. */
  readonly #wake: (failed?: ManagedService) => void;
  #cannotFollowNeeds = false;
  /** A restart frees each service as it comes up, so another try may begin before its callers are answered. */
  #triesUnderWay = 0;

  // The rest is about the latest table, and is forgotten when that changes.
  #table: unknown;
  #tableState: Wish["table"] = "untried";
  /** The check by its schema, or the pause after its failure. */
  #work: Work = { isCancelled: false };
  #tries = new Tries(Infinity);
  /** The service whose new instance failed with it, and the current instance and the table that it had then. */
  #failedIn: { service: ManagedService; instance: Instance; table: unknown } | undefined;
  #hasWarned = false;

  constructor(service: ManagedService, wake: (failed?: ManagedService) => void) {
    this.service = service;
    this.#wake = wake;
    this.#table = tableOf(service.runtime);
  }

  /** Looks at the service afresh. False once nothing is owed. */
  review(): boolean {
    const { service, callers } = this;
    const drift = driftOf(service);
    if (!isLatestTable(service.runtime, this.#table)) this.#forgetTable();
    else if (this.#failedIn && !drift.includes("table")) this.#forgetTable();
    else if (this.#hasCulpritChanged) this.#endWait();
    if (!drift.includes("needs")) this.#cannotFollowNeeds = false;
    this.wish = {
      node: service.node,
      drift,
      isAskedToRefresh: callers.refresh.length > 0,
      isAskedToRestart: callers.restart.length > 0,
      shouldBeOff: service.shouldBeOff,
      table: this.#tableState,
      cannotFollowNeeds: this.#cannotFollowNeeds,
      batch: this.batch,
    };
    return drift.length + callers.refresh.length + callers.restart.length + this.#triesUnderWay > 0;
  }

  /** A refresh or a restart begins for it. Callers who come later need another. */
  beginTry(kind: Kind): Try {
    const { drift } = this.wish;
    const isForTable = triesTable(this.wish);
    if (isForTable) this.#endWait();
    this.#triesUnderWay++;
    return {
      pending: this,
      kind,
      callers: this.callers[kind].splice(0),
      table: this.#table,
      keepsTable: !isForTable && drift.includes("table"),
      mustBeWell: !isForTable && drift.includes("unwell"),
    };
  }

  /** The try is over. Without a result it gave way or failed for another's sake, so its callers wait on. */
  endTry({ kind, callers, keepsTable }: Try, succeeded: boolean | undefined): void {
    this.#triesUnderWay--;
    if (succeeded === undefined) return void this.callers[kind].unshift(...callers);
    this.batch = undefined;
    const hasLanded = kind === "restart" || (succeeded && !keepsTable);
    if (hasLanded) this.service.runtime.control.problems.end(this);
    for (const answer of callers) answer(succeeded);
  }

  /** A refresh has failed, and this change alone is to blame. It takes over the log, if it is given one. */
  failTry(ended: Try, failure: ChangeFailure, log: ChangeLog | undefined): void {
    const { current, runtime } = this.service;
    const { schema } = runtime.definition;
    const drift = driftOf(this.service);
    const isLatest = isLatestTable(runtime, ended.table);
    const hadTable = current.isStale && !(ended.keepsTable && schema);
    const reason = `the new instance of ${failure.failed.runtime.describeFailure(failure.error)}`;
    this.endTry(ended, false);
    // An old value must not stay open for the sake of a user that cannot be replaced beside it.
    if (isLatest && drift.includes("needs") && !(hadTable && schema))
      this.#cannotFollowNeeds = true;
    if (drift.includes("unwell")) this.service.putOffReplacement();
    if (isLatest && hadTable) return this.#noteTableFailure(failure, reason, log);
    log?.record("done");
    if (ended.callers.length) this.#warn("refresh", reason);
  }

  /** Asks the schema whether the latest table is valid. */
  async checkTable(): Promise<void> {
    const { service } = this;
    const { runtime } = service;
    const work = this.#enter("checking");
    try {
      await readConfig(runtime, this.#table, runtime.attemptLimit, work);
      if (!work.isCancelled) this.#enter("valid");
    } catch (error) {
      if (work.isCancelled || !isLatestTable(runtime, this.#table)) return;
      const why = runtime.control.secrets.masker.message(error);
      this.#noteTableFailure({ failed: service, error }, `its new settings were refused: ${why}`);
      service.current.onFailure("refresh.failed", error);
    }
    this.#wake();
  }

  /** Something stands in its way for now. `why` is a masked clause. With a `kind`, those callers get false. */
  holdUp(why: string, kind?: Kind, isRestartedInstead = false): void {
    const { drift } = this.wish;
    const callers = kind ? this.callers[kind].splice(0) : [];
    if (drift.length && !isRestartedInstead && !(kind === "restart" && callers.length)) {
      const subject = drift.includes("table") ? "keeps its old settings" : "cannot be replaced";
      const next = "The change applies when nothing stands in its way, or at the app's next start";
      this.#hasWarned ||= callers.length > 0;
      this.#report(
        { code: "change.declined", message: `${subject}, because ${why}`, next },
        `${why}.`,
      );
    }
    if (!callers.length) return;
    this.#warn(kind!, `${why}.`);
    for (const answer of callers) answer(false);
    this.#wake();
  }

  /** Changes that failed in the same service may work only together, so their pauses end together. */
  resumeIfFailedIn(failed: ManagedService): void {
    if (this.#failedIn?.service === failed && this.#work.onCancel) this.#endWait();
  }

  /** Nothing is owed any more, or the app winds down. A try under way still ends by itself. */
  drop(): void {
    this.#forgetTable();
    this.service.runtime.control.problems.end(this);
    const { refresh, restart } = this.callers;
    for (const answer of [...refresh.splice(0), ...restart.splice(0)]) answer(false);
  }

  /** Whether the table failed in another service, which has since been replaced or got another table. */
  get #hasCulpritChanged(): boolean {
    if (!this.#failedIn || this.#failedIn.service === this.service) return false;
    const { service, instance, table } = this.#failedIn;
    return service.current !== instance || !isLatestTable(service.runtime, table);
  }

  #enter(state: Wish["table"]): Work {
    cancelWork(this.#work);
    this.#tableState = state;
    return (this.#work = { isCancelled: false });
  }

  #endWait(): void {
    if (this.#tableState === "failed") this.#enter("untried");
  }

  #forgetTable(): void {
    this.#enter("untried");
    this.#table = tableOf(this.service.runtime);
    this.#tries = new Tries(Infinity);
    this.#failedIn = undefined;
    this.#hasWarned = false;
    this.log?.record("done");
  }

  #noteTableFailure({ failed, error }: ChangeFailure, reason: string, log = this.log): void {
    const { background } = this.service.runtime.control;
    const tries = this.#tries;
    const work = this.#enter("failed");
    this.log = log;
    this.#failedIn = { service: failed, instance: failed.current, table: tableOf(failed.runtime) };
    tries.noteFailure(failed.runtime, error);
    const isOwn = failed === this.service;
    const isFinal = tries.isOver || (isOwn && isInvalidTable(error));
    const nextAt = isFinal ? undefined : Date.now() + tries.pause;
    if (!isFinal) work.onCancel = background.timer(() => this.#wake(failed), tries.pause, "never");
    const who = isOwn ? "its new ones fail" : `service "${failed.name}" fails with its new ones`;
    const code = isFinal ? "change.declined" : "change.failing";
    const next = isFinal
      ? "They are tried again when they change"
      : `Try ${tries.failures + 1} follows`;
    const message = `keeps its old settings, because ${who}`;
    if (tries.failures === 1) this.#hasWarned = false;
    this.#report({ code, message, error, next, nextAt }, reason);
    log?.record(isFinal ? "done" : "pausing", nextAt);
  }

  /** Lists a problem, and warns once for each table. `run` prints each problem itself. */
  #report(facts: ProblemFacts, why: string): void {
    const { name, runtime } = this.service;
    const { isSupervised, problems } = runtime.control;
    problems.set(this, { ...facts, message: `Service "${name}" ${facts.message}`, service: name });
    if (!this.#hasWarned && !isSupervised) this.#warn("refresh", why);
    this.#hasWarned = true;
  }

  /** Warns that the service was not replaced, with the keys that changed. `why` must be masked. */
  #warn(kind: Kind, why: string): void {
    const { name, current, runtime } = this.service;
    const { masker } = runtime.control.secrets;
    const isForTable = kind === "refresh" && current.isStale;
    const changes = isForTable ? diff(current.table, tableOf(runtime), [name]) : [];
    const keys = changes.slice(0, MAX_KEYS).map(({ path }) => masker.key(formatKey(path)));
    const message = keys.length
      ? `The change of ${keys.join(", ")} has not reached ${runtime.describe()}, because ${why}`
      : `Cannot ${kind} ${runtime.describe()}: ${why}`;
    warn(maskedError("APPCORE_NOT_REFRESHED", message, { key: keys[0] }));
  }
}
