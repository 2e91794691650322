import { ageOf } from "../../../machines/clock.js";
import type { Masker } from "../../secrets/Masker.js";
import type { Lock } from "./Locks.js";

/** A plugin's name in quotes, fit to be shown. */
export function quoteName(name: string, masker: Masker): string {
  return JSON.stringify(masker.name(name));
}

/** One masked line for each lock, with its plugin, its age and any progress of its plugin. */
export function describeLocks(locks: Iterable<Lock>, masker: Masker): string {
  return Array.from(locks, ({ kind, label, plugin, sinceTick, suspects, holding }) => {
    // Only the label of `wait()` is free text, which may quote a secret.
    const shown = JSON.stringify(kind === "wait" ? masker.text(label) : masker.name(label));
    const owners = (plugin === undefined ? (suspects ?? []) : [plugin])
      .map((name) => quoteName(name, masker))
      .join(" or ");
    const what = holding?.membership?.isService ? "service" : "plugin";
    const owner = owners && `${plugin === undefined ? ", perhaps" : ""} of ${what} ${owners}`;
    const progress = kind === "plugin" ? holding?.describeProgress?.() : undefined;
    return `\n  - ${shown}${owner}, held for ${ageOf(sinceTick)} ms${progress ? `: ${progress}` : ""}`;
  }).join("");
}
