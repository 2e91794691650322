import type { StreamEvent } from "./stream/StreamEvent.js";

/** The events of the stream that have this type. */
export type EventOf<Type extends StreamEvent["type"]> = Extract<StreamEvent, { type: Type }>;
