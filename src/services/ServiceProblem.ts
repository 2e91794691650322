import { ordersStart, type Node } from "../app/base/Graph.js";
import type { ServiceCause } from "../app/base/JournalEvent.js";
import type { ProblemFacts } from "../app/base/Problems.js";
import type { ServiceStatus } from "../app/base/ServiceStatus.js";
import type { Instance } from "./instance/Instance.js";
import { RECOVERED_AFTER } from "./instance/Tasks.js";

/** A problem names this many of the services that it affects, the nearest first. */
const MAX_AFFECTED = 1000;

type Account = Pick<ProblemFacts, "code" | "next" | "nextAt"> & { what: string };

/** The one problem that a service has for as long as it is down or unwell, through all its instances. */
export class ServiceProblem {
  #cancelRecovery: (() => void) | undefined;

  /** Begins, updates or ends the problem, going by the current instance. */
  update(current: Instance, cause?: ServiceCause): void {
    const { control, node } = current.runtime;
    const { background, hasGivenUp, problems, services } = control;
    const { status } = services.get(node.name)!;
    const account = accountOf(current, status);
    // A service that crashes as soon as it is up has one long outage, and not many short ones.
    const mayCrashAgain = !account && current.followsCrash && current.state === "up";
    if (mayCrashAgain && !hasGivenUp && cause !== "task.returned") {
      this.#cancelRecovery ??= background.timer(() => problems.end(this), RECOVERED_AFTER, "never");
      return;
    }
    this.#cancelRecovery?.();
    this.#cancelRecovery = undefined;
    if (!account) return problems.end(this);
    const { what, code, ...outlook } = account;
    const { name, optional, error } = status;
    const message = `${optional ? "Optional service" : "Service"} "${name}" ${what}`;
    // The users of a skipped service are affected by whatever it lacks.
    const affects = code === "service.skipped" ? [] : affectedBy(node);
    const facts = { code, message, service: name, error, affects };
    problems.set(this, hasGivenUp ? facts : { ...facts, ...outlook });
  }
}

function accountOf(current: Instance, status: ServiceStatus): Account | undefined {
  const { runtime } = current;
  const { state, nextAt } = status;
  const { hasGivenUp, state: appState } = runtime.control;
  const { failures, allowed, isOver } = current.tries;
  if (state === "skipped") {
    const lacking = runtime.node.unmetNames.map((name) => `"${name}"`);
    if (!lacking.length || appState === "stopping" || appState === "stopped") return undefined;
    const what = `was skipped, because ${lacking.join(", ")} did not start`;
    const next = "It starts when all that it needs is up";
    return { code: "service.skipped", what, next };
  }
  const hasFailed = state === "failed" ? !current.stopFailure : runtime.outage && isOver;
  if (hasFailed && !(hasGivenUp && state === "stopped")) {
    const next = "It is tried again at a restart, or when its settings change";
    return { code: "service.failed", what: "has failed", next };
  }
  if (state === "unhealthy" && !(status.optional && current.attempt!.crash))
    return accountOfUnhealthy(current, status);
  if (hasGivenUp || state === "up" || !("error" in status)) return undefined;
  if (state === "failed" && !runtime.outage) return undefined;
  if (state === "waiting" && !failures && runtime.outage?.kind === "need.missing")
    return { code: "service.failed", what: "cannot start" };
  const attempt = `Attempt ${failures + 1}${allowed === Infinity ? "" : ` of ${allowed}`}`;
  const next = `${attempt} ${state === "starting" ? "is under way" : "follows"}`;
  return { code: "service.retrying", what: "is down", next, nextAt };
}

function accountOfUnhealthy({ attempt, illness }: Instance, status: ServiceStatus): Account {
  const { checks, crash } = attempt!;
  const { failed: check, replacement } = checks;
  const code = illness === 2 ? "service.unhealthy" : "service.degraded";
  if (crash) return { code, what: "has lost what it runs on", next: "A restart may mend it" };
  if (!check)
    return { code, what: "has a task that fails", next: "It runs again", nextAt: status.nextAt };
  const what = `fails ${check.name ? `its check "${check.name}"` : "a check"}`;
  if (replacement) return { code, what, next: "It is replaced", nextAt: replacement.at };
  return { code, what, next: `It is checked every ${check.every / 1000} s` };
}

/** Those that want a service do without it. Those that wait for it pass its trouble on. */
function affectedBy(node: Node): string[] {
  const names = new Set<string>();
  const troubled = new Set([node]);
  for (const { users } of troubled) {
    for (const edge of users) {
      if (names.size === MAX_AFFECTED) return [...names];
      if (edge.user.name && edge.user !== node) names.add(edge.user.name);
      if (ordersStart(edge)) troubled.add(edge.user);
    }
  }
  return [...names];
}
