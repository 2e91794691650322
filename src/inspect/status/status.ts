import type { ServiceState } from "../../../machines/serviceMachine.js";
import type { StateName } from "../../../machines/lifecycleTypes.js";
import type { AnyApp } from "../../app/api/AppTypes.js";
import { problemsOf, viewOf, type AppView } from "../../app/api/AppView.js";
import { health } from "../../services/health/health.js";
import type { HealthStatus } from "../../services/health/healthStatus.js";
import { maskProblem } from "../stream/maskEvent.js";
import type { ShownProblem } from "../stream/StreamEvent.js";
import { describeNext } from "./describeProblem.js";

/** `since` is in milliseconds since 1970, and `next` says when it is due. */
export type StatusProblem = Omit<ShownProblem, "id" | "summary" | "nextAt" | "error">;

export interface Status {
  name: string;
  state: StateName;
  /** The word from `health(app)`. */
  health: HealthStatus;
  /** Those of sub-apps too. The oldest comes first. */
  problems: StatusProblem[];
  /** By name. A sub-app's service is listed as `appName/service`. */
  services: Record<string, { state: ServiceState; since: number; stale: boolean; error?: string }>;
}

/** What is wrong with an app now, and how its services are. Masked, and safe for `JSON.stringify`. */
export function status(app: AnyApp): Status {
  const root = viewOf(app);
  const { masker } = root.secrets;
  const { status: word, services } = health(app);
  return {
    name: masker.name(root.name),
    state: root.state,
    health: word,
    problems: [...root.family()]
      .flatMap((member) => showProblems(member, member !== root))
      .sort((a, b) => a.since - b.since),
    services: Object.fromEntries(
      Object.entries(services).map(([name, service]) => {
        const { state, since, stale = false } = service;
        const error = "error" in service && { error: masker.message(service.error) };
        return [masker.name(name), { state, since, stale, ...error }];
      }),
    ),
  };
}

function showProblems(view: AppView, isSubApp: boolean): StatusProblem[] {
  const { masker } = view.secrets;
  const appName = masker.name(view.name);
  const fullName = (name: string): string => (isSubApp ? `${appName}/${name}` : name);
  return problemsOf(view).map((problem) => {
    const shown = maskProblem(problem, masker);
    const { code, service, message, since, affects } = shown;
    const next = describeNext(shown, Date.now());
    return {
      code,
      ...(service !== undefined && { service: fullName(service) }),
      message: isSubApp ? `In sub-app ${JSON.stringify(appName)}: ${message}` : message,
      since,
      affects: affects.map(fullName),
      ...(next !== undefined && { next }),
    };
  });
}
