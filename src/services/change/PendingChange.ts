import { diff } from "../../../machines/config/diff.js";
import { formatKey } from "../../../machines/config/keys.js";
import { warn } from "../../app/base/platform.js";
import type { ProblemFacts } from "../../app/base/Problems.js";
import { maskedError } from "../../secrets/maskedError.js";
import type { Work } from "../ChartRunner.js";
import { START_GRACE } from "../instance/Attempt.js";
import type { Instance } from "../instance/Instance.js";
import { isInvalidTable, isSameTable, readConfig, tableOf } from "../instance/tables.js";
import { Tries } from "../instance/Tries.js";
import type { ManagedService } from "../ManagedService.js";
import { ChangeLog, type ChangeFailure } from "./Change.js";
import { driftOf, type Drift } from "./drift.js";
import { triesTable, type Kind, type Wish } from "./plan.js";
import type { Demand } from "./Refresh.js";

/** Resolves the promise that a call of `refresh(app)` or `restart(app)` returned. */
type Answer = (succeeded: boolean) => void;

/** How the latest table has failed. */
interface TableFailure {
  /** The service whose new instance failed, with the current instance and the table that it had then. */
  failed: ManagedService;
  instance: Instance;
  table: unknown;
  /** Whether the table waits: for the end of a pause, or after a final failure for a change. */
  isWaiting: boolean;
  cancelPause?: () => void;
}

/** All that is known of one table of the service. It is forgotten when the table changes. */
interface TableRecord {
  readonly table: unknown;
  readonly tries: Tries;
  lastFailure?: TableFailure;
  /** The log of the refresh that is pausing. */
  log?: ChangeLog | undefined;
  /** Set while its schema is being asked. */
  check?: Work | undefined;
  isValid?: boolean;
  hasWarned?: boolean;
}

/** A refresh or a restart that is under way for it. Callers who come later need another. */
export interface Try extends Demand {
  pending: PendingChange;
  kind: Kind;
  callers: Answer[];
  record: TableRecord;
  /** Set once the table has changed again. A refresh that is still starting after a moment gives way. */
  cancelPatience?: () => void;
  isOutdated?: boolean;
}

/** A warning names this many of the keys that changed. */
const MAX_KEYS = 5;

/** What is still owed to one service: the end of its drift, and an answer for each caller. */
export class PendingChange {
  readonly service: ManagedService;
  readonly callers: Record<Kind, Answer[]> = { refresh: [], restart: [] };
  /** See `Wish`. */
  batch: object | undefined;
  /** Asks the scheduler to plan again. After a pause, it is told where the table had failed. */
  readonly #wake: (failed?: ManagedService) => void;
  #drift: readonly Drift[] = [];
  #latest: TableRecord;
  #cannotFollowNeeds = false;
  /** A restart frees each service as it comes up, so another try may begin before its callers are answered. */
  readonly #underWay = new Set<Try>();

  constructor(service: ManagedService, wake: (failed?: ManagedService) => void) {
    this.service = service;
    this.#wake = wake;
    this.#latest = { table: tableOf(service.runtime), tries: new Tries(Infinity) };
  }

  /** Looks at the service afresh. Undefined once nothing is owed. */
  review(): Wish | undefined {
    const { service, callers } = this;
    const drift = (this.#drift = driftOf(service));
    const table = tableOf(service.runtime);
    const { lastFailure } = this.#latest;
    if (!isSameTable(this.#latest.table, table) || (lastFailure && !drift.includes("table"))) {
      this.#forgetTable();
      this.#latest = { table, tries: new Tries(Infinity) };
      for (const one of this.#underWay) if (one.kind === "refresh") this.#outdateSoon(one);
    } else if (lastFailure && lastFailure.failed !== service && hasChanged(lastFailure)) {
      this.#endWait();
    }
    if (!drift.includes("needs")) this.#cannotFollowNeeds = false;
    if (!drift.length && !callers.refresh.length && !callers.restart.length && !this.#underWay.size)
      return undefined;
    return {
      node: service.node,
      drift,
      isAskedToRefresh: callers.refresh.length > 0,
      isAskedToRestart: callers.restart.length > 0,
      shouldBeOff: service.shouldBeOff,
      table: this.#tableState,
      cannotFollowNeeds: this.#cannotFollowNeeds,
      batch: this.batch,
    };
  }

  beginTry(kind: Kind, wish: Wish): Try {
    const isForTable = triesTable(wish);
    const begun = {
      pending: this,
      kind,
      callers: this.callers[kind].splice(0),
      record: this.#latest,
      keepsTable: !isForTable && wish.drift.includes("table"),
      mustBeWell: !isForTable && wish.drift.includes("unwell"),
    };
    if (isForTable) this.#endWait();
    this.#underWay.add(begun);
    return begun;
  }

  /** Hands over the log of its last try, to the refresh that tries its table again. */
  takeLog(): ChangeLog | undefined {
    const { log, lastFailure } = this.#latest;
    if (lastFailure?.isWaiting) return undefined;
    this.#latest.log = undefined;
    return log;
  }

  /** The try is over. Without a result it gave way or failed for another's sake, so its callers wait on. */
  endTry(ended: Try, succeeded: boolean | undefined): void {
    const { kind, callers, keepsTable, cancelPatience } = ended;
    this.#underWay.delete(ended);
    cancelPatience?.();
    if (succeeded === undefined) return void this.callers[kind].unshift(...callers);
    this.batch = undefined;
    const hasLanded = kind === "restart" || (succeeded && !keepsTable);
    if (hasLanded) this.service.runtime.control.problems.end(this);
    for (const answer of callers) answer(succeeded);
  }

  /** The try has failed, and this change alone is to blame. It takes over the log, if it is given one. */
  failTry(ended: Try, failure: ChangeFailure, log: ChangeLog | undefined): void {
    const { service } = this;
    const { callers, keepsTable, record } = ended;
    const { current, runtime } = service;
    const { control, definition } = runtime;
    const drift = driftOf(service);
    const isLatest = record === this.#latest && isSameTable(record.table, tableOf(runtime));
    const hadTable = current.isStale && !(keepsTable && definition.schema);
    const why = control.secrets.masker.message(failure.error);
    const reason = `the new instance of ${failure.failed.runtime.describe()} failed: ${why}`;
    this.endTry(ended, false);
    // An old value must not stay open for the sake of a user that cannot be replaced beside it.
    if (isLatest && drift.includes("needs") && !(hadTable && definition.schema))
      this.#cannotFollowNeeds = true;
    if (drift.includes("unwell")) service.putOffReplacement();
    if (isLatest && hadTable) {
      const members = { roots: [service], services: [service] };
      record.log = log ?? new ChangeLog(control, "refresh", members);
      return this.#noteTableFailure(failure, reason);
    }
    log?.record("done");
    if (callers.length) this.#warn("refresh", reason);
  }

  /** Asks the schema whether the latest table is valid. */
  async checkTable(): Promise<void> {
    const { service } = this;
    const { runtime } = service;
    const record = this.#latest;
    const work = (record.check = { isCancelled: false });
    const [result] = await Promise.allSettled([
      readConfig(runtime, record.table, runtime.attemptLimit(false), work),
    ]);
    record.check = undefined;
    record.isValid = result.status === "fulfilled";
    this.#wake();
    if (result.status === "fulfilled" || work.isCancelled) return;
    if (!isSameTable(record.table, tableOf(runtime))) return;
    const error: unknown = result.reason;
    const why = runtime.control.secrets.masker.message(error);
    this.#noteTableFailure({ failed: service, error }, `its new settings were refused: ${why}`);
    service.current.onFailure("refresh.failed", error);
  }

  /** Something stands in its way for now. `why` is a masked clause. With a `kind`, those callers get false. */
  holdUp(why: string, kind?: Kind, isRestartedInstead = false): void {
    const callers = kind ? this.callers[kind].splice(0) : [];
    const isProblem =
      this.#drift.length > 0 && !isRestartedInstead && !(kind === "restart" && callers.length);
    if (isProblem) {
      const subject = this.#drift.includes("table")
        ? "keeps its old settings"
        : "cannot be replaced";
      const next = "The change applies when nothing stands in its way, or at the app's next start";
      this.#show({ code: "change.declined", message: `${subject}, because ${why}`, next });
    }
    if (callers.length) this.#warn(kind!, `${why}.`);
    else if (isProblem) this.#warnOnce(`${why}.`);
    this.#latest.hasWarned ||= isProblem;
    for (const answer of callers) answer(false);
    if (callers.length) this.#wake();
  }

  /** Changes that failed in the same service may work only together, so their pauses end together. */
  resumeIfFailedIn(failed: ManagedService): void {
    const { lastFailure } = this.#latest;
    if (lastFailure?.failed === failed && lastFailure.cancelPause) this.#endWait();
  }

  /** Nothing is owed any more, or the app winds down. A try under way still ends by itself. */
  drop(): void {
    this.#forgetTable();
    this.service.runtime.control.problems.end(this);
    const { refresh, restart } = this.callers;
    for (const answer of [...refresh.splice(0), ...restart.splice(0)]) answer(false);
  }

  get #tableState(): Wish["table"] {
    const { lastFailure, check, isValid } = this.#latest;
    if ([...this.#underWay].some(({ isOutdated }) => isOutdated)) return "outdatesRefresh";
    if (lastFailure?.isWaiting) return "failed";
    if (check) return "checking";
    return isValid ? "valid" : "untried";
  }

  #outdateSoon(current: Try): void {
    const outdate = (): void => {
      current.isOutdated = true;
      this.#wake();
    };
    const { background } = this.service.runtime.control;
    current.cancelPatience ??= background.timer(outdate, START_GRACE, "never");
  }

  #noteTableFailure({ failed, error }: Omit<ChangeFailure, "suspects">, reason: string): void {
    const { service } = this;
    const record = this.#latest;
    const { tries, log } = record;
    const table = tableOf(failed.runtime);
    this.#endWait();
    const lastFailure: TableFailure = { failed, instance: failed.current, table, isWaiting: true };
    record.lastFailure = lastFailure;
    tries.noteFailure(failed.runtime, error);
    const isFinal = tries.isOver || (failed === service && isInvalidTable(error));
    const nextAt = isFinal ? undefined : Date.now() + tries.pause;
    const { background } = service.runtime.control;
    if (isFinal) record.log = undefined;
    else lastFailure.cancelPause = background.timer(() => this.#wake(failed), tries.pause, "never");
    const who =
      failed === service ? "its new ones fail" : `service "${failed.name}" fails with its new ones`;
    this.#show({
      code: isFinal ? "change.declined" : "change.failing",
      message: `keeps its old settings, because ${who}`,
      error,
      next: isFinal ? "They are tried again when they change" : `Try ${tries.failures + 1} follows`,
      nextAt,
    });
    if (tries.failures === 1) record.hasWarned = false;
    this.#warnOnce(reason);
    if (log) log.failure = { failed, error };
    log?.record(isFinal ? "done" : "pausing", nextAt);
  }

  #endWait(): void {
    const { lastFailure } = this.#latest;
    if (!lastFailure) return;
    lastFailure.cancelPause?.();
    lastFailure.isWaiting = false;
  }

  #forgetTable(): void {
    const record = this.#latest;
    const { check, log } = record;
    this.#endWait();
    if (check) check.isCancelled = true;
    check?.onCancel?.();
    record.log = undefined;
    log?.record("done");
  }

  #show(facts: ProblemFacts): void {
    const { name, runtime } = this.service;
    const message = `Service "${name}" ${facts.message}`;
    runtime.control.problems.set(this, { ...facts, message, service: name });
  }

  /** `run` prints each problem itself. */
  #warnOnce(why: string): void {
    const isNews = !this.#latest.hasWarned && !this.service.runtime.control.isSupervised;
    this.#latest.hasWarned = true;
    if (isNews) this.#warn("refresh", why);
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

/** Whether the service that failed has since been replaced, or got another table. */
function hasChanged({ failed, instance, table }: TableFailure): boolean {
  return failed.current !== instance || !isSameTable(table, tableOf(failed.runtime));
}
