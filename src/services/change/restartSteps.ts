import type { AppControl } from "../../app/api/AppControl.js";
import { inTurns, needsOf, ordersStart, withUsers, type Node } from "../../app/base/Graph.js";
import type { Work } from "../ChartRunner.js";
import type { ManagedService } from "../ManagedService.js";

// The steps of a restart, in the order in which `Refresh` takes them.

/** Resolves the promise that a call of `refresh(app)` or `restart(app)` returned. */
export type Answer = (succeeded: boolean) => void;

/** Answers the callers of a request, and forgets them. */
export function answerAll(answers: Answer[], succeeded: boolean): void {
  for (const answer of answers.splice(0)) answer(succeeded);
}

type Services = ReadonlyMap<Node, ManagedService>;

/** Stops each service after its users. */
export async function stopServices(services: Services, work: Work): Promise<void> {
  for (const service of services.values()) service.prepareRestart();
  await inTurns(new Set(services.keys()), "stop", async (node) => {
    if (!work.isCancelled) await services.get(node)!.stopForRestart();
  });
}

/**
 * Gives each service a new instance, and returns the services that are to start. The others are
 * switched off, or are skipped because something that they need will never be up.
 */
export function renewServices(control: AppControl, services: Services): Set<ManagedService> {
  const withUsersOf = (test: (node: Node) => unknown): Set<Node> =>
    withUsers(
      [...services.keys()].filter(test),
      (edge) => ordersStart(edge) && services.has(edge.user),
    );
  /** The needs that are no part of this restart. */
  const outerNeeds = (node: Node): Node[] =>
    needsOf(node, (edge) => ordersStart(edge) && !services.has(edge.need));
  const isOff = ({ name }: Node): boolean => control.services.get(name)?.status.state === "off";
  const willNeverBeUp = ({ name, isUp }: Node): boolean =>
    !isUp &&
    ["failed", "skipped", undefined].includes(control.plugins.members.get(name)?.run.phase);

  const off = withUsersOf((node) => services.get(node)!.isDisabled || outerNeeds(node).some(isOff));
  const skipped = withUsersOf(
    (node) => !services.get(node)!.isOptional && outerNeeds(node).some(willNeverBeUp),
  );
  for (const service of services.values()) service.renew();
  for (const [node, service] of services) {
    const { current } = service;
    const type = off.has(node) ? "switchOff" : skipped.has(node) ? "skip" : "switchOn";
    const before = current.state;
    current.send({ type });
    if (current.state === before) service.onChange(current, "state");
  }
  return new Set([...services.values()].filter(({ current }) => current.state === "waiting"));
}

/**
 * Tells each caller whether its service and that service's users came up. The outcome of an optional
 * service counts only for a caller who restarted an optional service.
 */
export function answerCallers(
  callers: readonly [root: ManagedService, answers: Answer[]][],
  starting: ReadonlySet<ManagedService>,
  outcomes: ReadonlyMap<ManagedService, Promise<boolean>>,
): Promise<unknown> {
  // One service may crash while another is still starting.
  const areUp = async (services: ManagedService[]): Promise<boolean> =>
    (await allTrue(services.map((service) => outcomes.get(service)!))) &&
    services.every(({ current }) => current.state !== "failed");
  const ofAll = areUp([...outcomes.keys()]);
  const ofRequired = areUp([...outcomes.keys()].filter(({ isOptional }) => !isOptional));
  return Promise.all(
    callers.map(async ([root, answers]) => {
      const isUp = starting.has(root) && (await (root.isOptional ? ofAll : ofRequired));
      answerAll(answers, isUp);
    }),
  );
}

/** Resolves to false as soon as one outcome is false, and to true when all are true. */
function allTrue(outcomes: Promise<boolean>[]): Promise<boolean> {
  return new Promise((resolve) => {
    const each = outcomes.map(async (outcome) => (await outcome) || resolve(false));
    void Promise.all(each).then(() => resolve(true));
  });
}
