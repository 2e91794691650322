import type { Core } from "../../app/Core.js";
import { maskerOf } from "../../app/maskerOf.js";
import { shield } from "./shield.js";

/** Shields an app from an inspector. The warning hides the secrets that the app has by then. */
export function shieldApp<Event>(
  core: Core,
  inspector: (event: Event) => unknown,
): (event: Event) => void {
  return shield(inspector, { text: (text) => maskerOf(core).text(text) });
}
