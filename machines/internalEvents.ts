import type { InternalEvent } from "./lifecycleTypes.js";

/** Registered, so that the ESM, CommonJS and UMD copies obey each other's events. */
const INTERNAL = Symbol.for("appcore.internal");

/** Marks an event as appcore's own. The chart ignores an internal event that lacks the mark. */
export function internal<Event extends InternalEvent>(event: Event): Event {
  return { ...event, [INTERNAL]: true };
}

export function isInternal(event: object): boolean {
  return INTERNAL in event;
}

/** Sends an internal event to `app.actor`, whose public type has no such events. */
export function sendInternal(actor: { send(event: never): void }, event: InternalEvent): void {
  actor.send(internal(event) as never);
}
