import { STOP_TIMEOUT } from "./drawGraph.js";

/**
 * One call of a member's `start`, and all that comes of it, as the member's own code sees it.
 * Work that hangs counts as ended at the deadline that the manual gives it.
 */
export class Life {
  isUp = false;
  /** The `n` of the table that it started with. */
  n;
  /** Without a schema it reads the store, and may see a write that came just after its start began. */
  mayHaveReadLater = false;
  /** In a refresh, the life that it was started beside. */
  replaces;
  /** Whether the app has given it out as its service's value. */
  wasCurrent = false;
  /** Whether it, or what it waited for, has been switched off. */
  mustEnd = false;
  /** Whether it began to stop before the app did. */
  stopsEarly = false;
  /** When its signal aborted, or its first cleanup began. */
  stoppingSince;
  /** Set if a refresh has replaced it: when its time to finish is over. */
  retiresAt;
  /** When a stop or a restart left it only one `stopTimeout` more. */
  hurriedAt = Infinity;
  /** No work of it counts after this. A parent's deadline may cut a sub-app's work short. */
  cutOffAt = Infinity;
  /** Whether a check, a task or an actor of it has ever failed. */
  hadTrouble = false;
  /** The cleanups that others must wait for. */
  cleanups = [];
  checks = [];
  /** Its `start`, tasks and cleanups that have not settled: `{ kind, since, limit?, isLate? }`. */
  jobs = new Set();

  /** `needs` are the lives whose values it has. */
  constructor(member, number, needs) {
    Object.assign(this, { member, name: member.name, number, needs });
  }

  get isStopping() {
    return this.stoppingSince !== undefined;
  }

  get isAlive() {
    return (
      this.cleanups.some(({ runs }) => !runs) || [...this.jobs].some((job) => this.counts(job))
    );
  }

  /** Whether others must still wait for one of its jobs. */
  counts(job) {
    return !job.isLate && Date.now() < Math.min(this.#deadlineOf(job), this.cutOffAt);
  }

  #deadlineOf({ kind, since, limit }) {
    const { stopTimeout = STOP_TIMEOUT } = this.member;
    const { stoppingSince = Infinity, retiresAt = 0, hurriedAt } = this;
    if (kind === "start") return Math.min(since + limit, stoppingSince + stopTimeout);
    const ordinary = (kind === "task" ? stoppingSince : since) + stopTimeout;
    if (kind === "task" && retiresAt)
      return Math.min(retiresAt, Math.max(ordinary, hurriedAt + stopTimeout));
    return Math.max(ordinary, Math.min(retiresAt, hurriedAt + stopTimeout));
  }
}
