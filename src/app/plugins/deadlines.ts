import { AppcoreError } from "../../../machines/AppcoreError.js";
import type { Core } from "../Core.js";
import { describeLocks } from "../lifecycle/Locks.js";
import { maskerOf } from "../maskerOf.js";
import type { Member } from "./PluginRegistry.js";
import { isStarting } from "../lifecycle/states.js";

/** An error that gives a reason for giving up, then names every lock still held. */
export function heldLocksError(
  core: Core,
  code: "APPCORE_TIMEOUT" | "APPCORE_STUCK",
  reason: string,
): AppcoreError {
  const { locks, plugins } = core;
  const needs = new Set([...plugins.blockedBy().values()].flat());
  const absent = [...needs].filter((need) => !plugins.members.has(need));
  const lines =
    describeLocks(locks.held) +
    absent.map((need) => `\n  - plugin "${need}", which nothing supplies`).join("");
  const message = `${reason} Still waiting for:${lines}`;
  return new AppcoreError(code, maskerOf(core).text(message));
}

/** The error for the app's start deadline, which the chart keeps. */
export function missedDeadline(core: Core, timeout: number): AppcoreError {
  core.plugins.stopExpecting();
  return heldLocksError(core, "APPCORE_TIMEOUT", `The app did not start within ${timeout} ms.`);
}

/** Acts on one plugin's own `timeout`. It fails the app only if the app is still starting. */
export function missPluginDeadline(core: Core, member: Member, timeout: number): void {
  const plugin = member.run;
  const reason = `Plugin "${plugin.name}" did not start within ${timeout} ms.`;
  const error = heldLocksError(core, "APPCORE_TIMEOUT", reason);
  core.plugins.stopExpecting([member]);
  if (isStarting(core.state)) core.actor.send({ type: "deadline", error, plugin: plugin.name });
  else if (core.state === "stopping") core.teardown.fail(error, plugin);
  else core.errors.record(error, plugin, false);
}
