import { ageOf } from "../../../machines/clock.js";
import type { Masker } from "../../secrets/Masker.js";
import type { Lock } from "./Locks.js";

/** A plugin's name in quotes, fit to be shown. */
export function quoteName(name: string, masker: Masker): string {
  return JSON.stringify(masker.name(name));
}

/** A lock in masked words, with its plugin and any progress of that plugin. */
export function describeLock(lock: Lock, masker: Masker, { isBrief = false } = {}): string {
  const { kind, label, plugin, sinceTick, suspects, holding } = lock;
  // Only the label of `wait()` is free text, which may quote a secret.
  const shown = JSON.stringify(kind === "wait" ? masker.text(label) : masker.name(label));
  const owners = (plugin === undefined ? (suspects ?? []) : [plugin])
    .map((name) => quoteName(name, masker))
    .join(" or ");
  const what = holding?.membership?.isService ? "service" : "plugin";
  const owner = owners && `${plugin === undefined ? ", perhaps" : ""} of ${what} ${owners}`;
  const brief = kind === "plugin" && plugin !== undefined ? `${what} ${shown}` : shown + owner;
  const text = isBrief ? brief : `${shown}${owner}, held for ${ageOf(sinceTick)} ms`;
  const progress = kind === "plugin" ? holding?.describeProgress?.() : undefined;
  return progress ? `${text}: ${progress}` : text;
}
