import type { ServiceState } from "../../../machines/serviceMachine.js";
import {
  needsOf,
  ordersStart,
  reach,
  separateGroups,
  withUsers,
  type Edge,
  type Node,
} from "../../app/base/Graph.js";
import type { Drift } from "./drift.js";

export type Kind = "refresh" | "restart";

/** How a service stands now. */
export interface Standing {
  isOptional: boolean;
  isRefreshable: boolean;
  hasSchema: boolean;
  state: ServiceState;
  hasValue: boolean;
  /** Whether its instance has been given the values of its needs. */
  usesNeeds: boolean;
  hasFailedAttempt: boolean;
  /** Which half of a restart it is in, if any. */
  restart: "stopping" | "starting" | undefined;
  /** Whether a refresh or a restart has taken it. */
  isClaimed: boolean;
  /** A plain plugin that needs it. That cannot be started again, so it would keep a closed value. */
  plugin: string | undefined;
}

/** Undefined for a member of the graph that is no service. */
export type StandingOf = (node: Node) => Standing | undefined;

/** A service that has drifted, or that a caller has asked to replace. */
export interface Wish {
  node: Node;
  drift: readonly Drift[];
  isAskedToRefresh: boolean;
  isAskedToRestart: boolean;
  shouldBeOff: boolean;
  /** What is known of its latest table. One that has `failed` is not due for another try. */
  table: "untried" | "checking" | "valid" | "failed";
  /** Whether a refresh has failed to give it the new values of its needs. */
  cannotFollowNeeds: boolean;
  /** After a failure with several suspects, only wishes with the same object here are tried together. */
  batch: object | undefined;
}

/** The service that stands in the way of a change, and why. */
export interface Obstacle {
  node: Node;
  why: "switchedOff" | "neededByPlugin" | "notRefreshable" | "notRunning" | "retrying";
}

export type Step =
  /** `roots` are the services that the step is for, and `nodes` all that it replaces. */
  | { do: Kind; roots: Node[]; nodes: Set<Node> }
  /** The refresh that has claimed this service is to let go of it. */
  | { do: "giveWay"; node: Node }
  | { do: "checkTable"; node: Node }
  /** Callers of this `kind` get false, and others wait on. With `isRestartedInstead`, the drift is taken care of. */
  | { do: "decline"; node: Node; obstacle: Obstacle; kind?: Kind; isRestartedInstead?: boolean };

/**
 * What to do now about the services that have drifted. It looks only at those and their users, and
 * changes nothing. A wish that gets no step waits, and is planned again when anything has changed.
 */
export function plan(wishes: readonly Wish[], standingOf: StandingOf): Step[] {
  return new Planner(standingOf).plan(wishes);
}

/** Since a refresh was planned, a task may have crashed, or a plugin or another user may have started. */
export function mayTakeOver(nodes: ReadonlySet<Node>, standingOf: StandingOf): boolean {
  const isLeftOut = (edge: Edge): boolean =>
    !nodes.has(edge.user) &&
    isRefreshedAlong(edge, standingOf) &&
    !standingOf(edge.user)!.isOptional;
  return [...nodes].every(
    (node) => !obstacleToRefresh(standingOf(node)!) && !node.users.some(isLeftOut),
  );
}

/** Whether a new instance is to get the latest table, and not that of the old one. */
export function triesTable({ drift, table, isAskedToRefresh }: Wish): boolean {
  return drift.includes("table") && (table !== "failed" || isAskedToRefresh);
}

/** The drift that is due to be mended now. A table that has failed holds back no other cause. */
function dueDrift(wish: Wish): Drift[] {
  return wish.drift.filter((cause) => cause !== "table" || triesTable(wish));
}

/** Whether a service may go on failing without end. */
function keepsTrying({ isOptional, restart }: Standing): boolean {
  return isOptional || restart !== undefined;
}

/** Whether only a restart can end a service's drift. */
function onlyRestartHelps(wish: Wish, standing: Standing): boolean {
  const { state, hasValue } = standing;
  const drift = dueDrift(wish);
  if (drift.includes("switch") || drift.includes("crashed")) return true;
  if (drift.includes("needs") && wish.cannotFollowNeeds) return true;
  const isDown = state === "failed" || state === "skipped" || (!hasValue && keepsTrying(standing));
  return isDown && drift.length > 0;
}

/** Whether a service that cannot be refreshed may be stopped unasked. */
function mayRestartInstead(wish: Wish, { isOptional, hasSchema }: Standing): boolean {
  return dueDrift(wish).some((cause) => cause !== "table" || (isOptional && hasSchema));
}

function obstacleToRefresh(standing: Standing): Obstacle["why"] | undefined {
  const { isRefreshable, state, plugin } = standing;
  if (!isRefreshable) return "notRefreshable";
  if (state !== "up" && state !== "unhealthy") return "notRunning";
  return plugin === undefined ? undefined : "neededByPlugin";
}

/** Whether a refresh must wait for a service. It does not wait for one that may retry without end. */
function isBusy(standing: Standing): boolean {
  const { isClaimed, state } = standing;
  const isPending = state === "waiting" || state === "retrying";
  return isClaimed || state === "starting" || (isPending && !keepsTrying(standing));
}

/** Whether a restart must wait for a service. Of an earlier restart's starts, it waits only for a required service's attempt. */
function holdsUpRestart({ isClaimed, isOptional, restart, state }: Standing): boolean {
  return isClaimed && (restart !== "starting" || (state === "starting" && !isOptional));
}

/**
 * Whether a refresh replaces a user along with its need. If not, the user drifts and follows after
 * the takeover. So an optional service, or one that keeps failing in a restart, holds nothing back.
 */
function isRefreshedAlong(edge: Edge, standingOf: StandingOf): boolean {
  const user = edge.kind === "needs" ? standingOf(edge.user) : undefined;
  if (!user?.usesNeeds) return false;
  if (user.isOptional) {
    const { isOptional, hasSchema } = standingOf(edge.need)!;
    // If the user stood in the way, a need with a schema would be restarted, and so closed unchecked.
    return user.hasValue && isOptional && (user.isRefreshable || !hasSchema);
  }
  const isOnFirstAttempt = user.state === "starting" && !user.hasFailedAttempt;
  return user.hasValue || isOnFirstAttempt || (user.state !== "failed" && !keepsTrying(user));
}

/** `after` only orders the first start, unless it names a service that may go down. */
function isRestartedAlong({ kind, user, need }: Edge, standingOf: StandingOf): boolean {
  if (!standingOf(user)) return false;
  return (
    kind === "needs" || kind === "follows" || (kind === "after" && !!standingOf(need)?.isOptional)
  );
}

/** Maps each of `nodes` to itself if it passes the test, or else to its nearest user that does. */
function nearest(
  nodes: ReadonlySet<Node>,
  along: (edge: Edge) => boolean,
  test: (node: Node) => unknown,
): Map<Node, Node> {
  const isInvolved = (edge: Edge): boolean => nodes.has(edge.need) && along(edge);
  return reach([...nodes].filter(test), (node) => needsOf(node, isInvolved));
}

const nodesOf = (wishes: readonly Wish[]): Node[] => wishes.map(({ node }) => node);

/** One run of `plan`. */
class Planner {
  readonly #standingOf: StandingOf;
  readonly #steps: Step[] = [];
  /** All that a restart takes now, or is waiting to take. A refresh comes after that. */
  readonly #reserved = new Set<Node>();
  readonly #refreshedAlong = (edge: Edge): boolean => isRefreshedAlong(edge, this.#standingOf);
  readonly #restartedAlong = (edge: Edge): boolean => isRestartedAlong(edge, this.#standingOf);

  constructor(standingOf: StandingOf) {
    this.#standingOf = standingOf;
  }

  plan(wishes: readonly Wish[]): Step[] {
    const restarts: Wish[] = [];
    const refreshes: Wish[] = [];
    for (const wish of wishes) {
      const { node, isAskedToRefresh, isAskedToRestart } = wish;
      if (isAskedToRestart || onlyRestartHelps(wish, this.#of(node))) restarts.push(wish);
      else if (isAskedToRefresh || dueDrift(wish).length) refreshes.push(wish);
    }
    const allowed = this.#allowRestarts(restarts);
    // A caller who asked for a refresh waits for a restart only if that is coming.
    const held = new Set(restarts.filter((wish) => wish.isAskedToRefresh && !allowed.has(wish)));
    const { possible, toRestart } = this.#sortRefreshes([...refreshes, ...held]);
    const instead = this.#allowRestarts(toRestart.filter((wish) => !held.has(wish)));
    this.#beginRestarts(new Map([...allowed, ...instead]));
    this.#beginRefreshes(possible);
    return this.#steps;
  }

  /** Declines the restarts that cannot be. Returns the others, each with the services that it starts from. */
  #allowRestarts(wishes: readonly Wish[]): Map<Wish, Node[]> {
    const startsOf = new Map(wishes.map((wish) => [wish, this.#withNeedsThatAreDown(wish)]));
    const involved = withUsers([...startsOf.values()].flat(), this.#restartedAlong);
    const needed = nearest(involved, this.#restartedAlong, (node) => this.#of(node).plugin);
    for (const [wish, starts] of startsOf) {
      const { node } = wish;
      const inTheWay = starts.map((start) => needed.get(start)).find(Boolean);
      const decline = (obstacle: Obstacle): unknown =>
        this.#steps.push({ do: "decline", node, kind: "restart", obstacle });
      if (inTheWay) decline({ node: inTheWay, why: "neededByPlugin" });
      else if (wish.isAskedToRestart && wish.shouldBeOff) decline({ node, why: "switchedOff" });
      else if (!this.#mustCheckTable(wish)) continue;
      else if (wish.table === "untried") this.#steps.push({ do: "checkTable", node });
      startsOf.delete(wish);
    }
    for (const node of withUsers([...startsOf.values()].flat(), this.#restartedAlong))
      this.#reserved.add(node);
    return startsOf;
  }

  /** A restart closes the working instance first, so it must not begin for a table that is invalid. */
  #mustCheckTable(wish: Wish): boolean {
    const { hasValue, hasSchema } = this.#of(wish.node);
    const isForTable = !wish.isAskedToRestart && dueDrift(wish).every((cause) => cause === "table");
    return isForTable && hasValue && hasSchema && wish.table !== "valid";
  }

  /** A service that was skipped can start only if what it lacks is started again too. */
  #withNeedsThatAreDown({ node, isAskedToRestart }: Wish): Node[] {
    if (!isAskedToRestart || this.#of(node).hasValue) return [node];
    const isDown = (edge: Edge): boolean =>
      ordersStart(edge) && this.#standingOf(edge.need)?.hasValue === false;
    return [...reach([node], (user) => needsOf(user, isDown)).keys()];
  }

  #beginRestarts(startsOf: ReadonlyMap<Wish, Node[]>): void {
    const claimed = nearest(this.#reserved, this.#restartedAlong, (node) =>
      holdsUpRestart(this.#of(node)),
    );
    const due = [...startsOf].filter(([wish, starts]) => {
      const inUse = starts.map((start) => claimed.get(start)).find(Boolean);
      if (!inUse) return true;
      // Replacing an optional service must delay neither a required one, nor a logout or a recovery.
      const standing = this.#of(wish.node);
      const isUrgent = !standing.isOptional || onlyRestartHelps(wish, standing);
      if (isUrgent && this.#of(inUse).isOptional) this.#steps.push({ do: "giveWay", node: inUse });
      return false;
    });
    const roots = new Set(due.map(([{ node }]) => node));
    const nodes = withUsers(
      due.flatMap(([, starts]) => starts),
      this.#restartedAlong,
    );
    this.#begin("restart", separateGroups(nodes, ordersStart), roots);
  }

  /** Declines the refreshes that cannot be, and leaves out those that must wait. */
  #sortRefreshes(wishes: readonly Wish[]): { possible: Wish[]; toRestart: Wish[] } {
    const along = this.#refreshedAlong;
    const involved = withUsers(nodesOf(wishes), along);
    const busy = nearest(
      involved,
      along,
      (node) => this.#reserved.has(node) || isBusy(this.#of(node)),
    );
    const obstacles = nearest(involved, along, (node) => obstacleToRefresh(this.#of(node)));
    const possible: Wish[] = [];
    const toRestart: Wish[] = [];
    for (const wish of wishes) {
      const { node } = wish;
      const [inUse, inTheWay] = [busy.get(node), obstacles.get(node)];
      if (inUse) {
        if (inUse !== node && this.#of(inUse).state === "retrying")
          this.#steps.push({ do: "decline", node, obstacle: { node: inUse, why: "retrying" } });
      } else if (inTheWay) {
        const obstacle = { node: inTheWay, why: obstacleToRefresh(this.#of(inTheWay))! };
        const isRestartedInstead = mayRestartInstead(wish, this.#of(node));
        this.#steps.push({ do: "decline", node, kind: "refresh", obstacle, isRestartedInstead });
        if (isRestartedInstead) toRestart.push(wish);
      } else {
        possible.push(wish);
      }
    }
    return { possible, toRestart };
  }

  /** Of the wishes that share a service, only one batch is taken at a time. */
  #beginRefreshes(wishes: readonly Wish[]): void {
    const along = this.#refreshedAlong;
    const groupsOf = (roots: Iterable<Node>): Set<Node>[] =>
      separateGroups(withUsers(roots, along), along);
    const reserved = this.#reserved.size
      ? nearest(withUsers(nodesOf(wishes), along), along, (node) => this.#reserved.has(node))
      : this.#reserved;
    const batches = new Map(
      wishes.flatMap(({ node, batch }) => (reserved.has(node) ? [] : [[node, batch] as const])),
    );
    const groups = groupsOf(batches.keys());
    const chosen = new Set(
      groups.flatMap((group) => {
        const roots = [...group].filter((node) => batches.has(node));
        return roots.filter((node) => batches.get(node) === batches.get(roots[0]!));
      }),
    );
    // Leaving out a batch may split its group.
    this.#begin("refresh", chosen.size === batches.size ? groups : groupsOf(chosen), chosen);
  }

  #begin(kind: Kind, groups: readonly Set<Node>[], roots: ReadonlySet<Node>): void {
    for (const nodes of groups)
      this.#steps.push({ do: kind, roots: [...nodes].filter((node) => roots.has(node)), nodes });
  }

  #of(node: Node): Standing {
    return this.#standingOf(node)!;
  }
}
