import { expected } from "../../machines/AppcoreError.js";
import { own } from "../../machines/config/Table.js";

interface CleanupOptions {
  name?: string | undefined;
  /** Called when `stopTimeout` passes, to end the work by force. It may say what was lost. */
  onOverdue?: (() => string | undefined) | undefined;
}

/** What `serve` needs of a service beyond its public scope, to hand a socket from instance to instance. */
export interface InstanceLink {
  readonly name: string;
  /** One for each service of an app. It outlives the instances. */
  readonly shared: Map<unknown, unknown>;
  /** True for a refresh's new instance, until its takeover. */
  readonly isReplacement: boolean;
  /** Calls back at the takeover, and never if the refresh is undone. The callback must not throw. */
  onTakeover(callback: () => void): void;
  defer(cleanup: () => unknown, options?: CleanupOptions): void;
}

export const LINK = /* @__PURE__ */ Symbol.for("appcore.scope");

/** Throws if given anything but a service's scope. */
export function linkOf(scope: unknown): InstanceLink {
  const link = own(scope, LINK) as InstanceLink | undefined;
  if (link) return link;
  throw expected("APPCORE_INVALID_ARGUMENT", "the scope that a service's start is given", scope);
}
