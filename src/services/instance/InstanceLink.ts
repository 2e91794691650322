import { expected } from "../../../machines/AppcoreError.js";
import { own } from "../../../machines/config/Table.js";
import type { Deadline } from "../../app/base/Deadline.js";
import type { Cleanup } from "../../app/shutdown/Cleanups.js";

/**
 * How a restart is getting on. `failed`: an attempt has failed, of this service or of one that it
 * needs. `up`: a new instance is up. `ended`: none is coming for now.
 */
export type RestartProgress = "failed" | "up" | "ended";

/** What `serve` keeps for a service from instance to instance. */
export interface KeptServers {
  /** Must not throw. */
  followRestart(progress: RestartProgress): void;
  /** Runs once, after the service's last instance, when the app stops. It has no deadline. */
  closeAll(): Promise<void>;
}

/** What `serve` needs of a service beyond its public scope, to hand a socket from instance to instance. */
export interface InstanceLink {
  readonly name: string;
  /** True for a refresh's new instance, until its takeover. */
  readonly isReplacement: boolean;
  /** True while a restart is to bring another instance. */
  readonly isRestarting: boolean;
  /** The deadline of the cleanup that runs now. It may shorten. */
  readonly deadline: Pick<Deadline, "limit" | "timeLeft">;
  /** Calls back at the takeover, and never if the refresh is undone. The callback must not throw. */
  onTakeover(callback: () => void): void;
  /** The service's one set of servers, which the first call makes. */
  keep<Servers extends KeptServers>(create: () => Servers): Servers;
  defer(
    cleanup: () => unknown,
    options?: Pick<Cleanup, "name" | "onOverdue" | "describeProgress">,
  ): void;
  /** Makes this instance unhealthy for as long as it lives. */
  reportFault(error: unknown): void;
}

export const LINK = /* @__PURE__ */ Symbol.for("appcore.scope");

/** Throws if given anything but a service's scope. */
export function linkOf(scope: unknown): InstanceLink {
  const link = own(scope, LINK) as InstanceLink | undefined;
  if (link) return link;
  throw expected("APPCORE_INVALID_ARGUMENT", "the scope that a service's start is given", scope);
}
