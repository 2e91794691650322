import { AppcoreError, expected } from "./AppcoreError.js";
import { adopt } from "./config/adopt.js";
import { applyWrite, assertTable, type ConfigWrite } from "./config/applyWrite.js";
import { EMPTY, type Table } from "./config/Table.js";
import type { AppHost, ConfigLoad, ChartContext, LifecycleInput } from "./lifecycleTypes.js";
import { checkTimeouts } from "./timeouts.js";

export function firstContext({ config = EMPTY, host }: LifecycleInput): ChartContext {
  assertTable(config);
  return {
    config: checkTimeouts(adopt(config)),
    locks: 0,
    errors: Object.freeze([]),
    settled: false,
    isStartingLate: false,
    beganTick: hostTime(host),
    timeout: undefined,
    refusal: undefined,
    host,
  };
}

/** A chart with no app around it has no time but that of its timers. */
export function hostTime(host: AppHost | undefined): number {
  return host?.now?.() ?? 0;
}

/** The count never drops below zero, or a stray release would cancel a lock yet to come. */
export function nextLocks(locks: number, event: { type: string; count?: number }): number {
  const { count = 1 } = event;
  if (!Number.isSafeInteger(count) || count < 0) {
    throw expected("APPCORE_INVALID_ARGUMENT", "a whole, positive count of locks", count);
  }
  return event.type === "lock" ? locks + count : Math.max(0, locks - count);
}

/** An app's store works out each change itself, and puts the means to get the result under this key. */
export const STORE_RESULT = Symbol();

export function nextConfig(
  config: Table,
  event: (ConfigWrite | ConfigLoad) & { [STORE_RESULT]?: () => Table },
): Table {
  if (event[STORE_RESULT]) return event[STORE_RESULT]();
  if (event.type !== "config.load") return checkTimeouts(applyWrite(config, event));
  throw expected("APPCORE_INVALID_ARGUMENT", "one of the chart's public events", event.type);
}

export function timeoutError({ timeout = 0, host, locks }: ChartContext): unknown {
  return (
    host?.overdue?.(timeout) ??
    new AppcoreError("APPCORE_TIMEOUT", `Not started after ${timeout} ms. Locks held: ${locks}.`, {
      key: "lifecycle.startTimeout",
    })
  );
}
