import type { StateValue } from "xstate";
import { isList, isTable } from "../../machines/config/Table.js";
import { describeDuration } from "../../src/inspect/status/describeProblem.js";

/** A length of time, to about three figures. */
export function duration(ms: number): string {
  if (ms < 1000) return `${Math.max(0, Math.round(ms))} ms`;
  if (ms < 59_950) return `${(ms / 1000).toFixed(ms < 10_000 ? 2 : 1)} s`;
  const seconds = Math.round(ms / 1000);
  const minutes = Math.floor(seconds / 60);
  if (minutes < 60) return `${minutes}m ${seconds % 60}s`;
  const hours = Math.floor(minutes / 60);
  return hours < 48 ? `${hours}h ${minutes % 60}m` : `${Math.floor(hours / 24)}d ${hours % 24}h`;
}

/** A length of time for a sentence, such as "0.3 s". */
export function roughDuration(ms: number): string {
  return ms >= 100 && ms < 10_000 ? `${(ms / 1000).toFixed(1)} s` : duration(ms);
}

/** How long something has lasted, in figures that change once a second at most. */
export function age(ms: number): string {
  return describeDuration(Math.max(1000, ms));
}

/** A count with its noun, such as "1,000 keys". */
export function counted(count: number, noun: string): string {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}

/** Names in a row, such as "a, b and c". After the first `most`, the rest are only counted. */
export function listed(names: readonly string[], most = 5): string {
  const more = names.length - most;
  const parts = more > 0 ? [...names.slice(0, most), `${more.toLocaleString("en")} more`] : names;
  return parts.length > 1 ? `${parts.slice(0, -1).join(", ")} and ${parts.at(-1)}` : parts.join();
}

/** Whether a text has what was typed into a search field, in any case. */
export function isFound(search: string, text: string): boolean {
  return text.toLowerCase().includes(search.trim().toLowerCase());
}

/** Text cut to a length, so that no one value can swamp the page. */
export function clipped(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length)}…` : text;
}

/** A value on one line. A table, or an array that holds any, is only counted. */
export function preview(value: unknown, length = 200): string {
  if (isTable(value)) return `{ ${counted(Object.keys(value).length, "key")} }`;
  if (!isList(value)) return clipped(JSON.stringify(value) ?? "not set", length);
  if (!isFlat(value)) return `[ ${counted(value.length, "item")} ]`;
  return clipped(`[${value.map((item) => JSON.stringify(item)).join(", ")}]`, length);
}

/** Whether an array is short and simple enough to read on one line. */
export function isFlat(list: readonly unknown[]): boolean {
  return list.length <= 8 && list.every((item) => typeof item !== "object");
}

/** An event's name, with those that XState makes up put into words. */
export function eventLabel(event: string): string {
  return event
    .replace(/^xstate\.after\.(\d+)\..*/, "after $1 ms")
    .replace(/^xstate\.after\.(\w+)\..*/, "after $1")
    .replace(/^xstate\.done\.actor\.(.*)/, "$1 done")
    .replace(/^xstate\.error\.actor\.(.*)/, "$1 failed");
}

/** The last part of a state's dotted path. */
export function leafName(state: string): string {
  return state.split(".").at(-1)!;
}

/** Whether a state is, or lies inside, another. Every state lies inside the root, "". */
export function isWithin(state: string, outer: string): boolean {
  return !outer || state === outer || state.startsWith(`${outer}.`);
}

/** The dotted path of each state that a machine is in. It is in several if it has parallel states. */
export function activeStates(value: StateValue): string[] {
  if (typeof value === "string") return [value];
  return Object.entries(value).flatMap(([name, inner]) => {
    const paths = activeStates(inner!);
    return paths.length ? paths.map((path) => `${name}.${path}`) : [name];
  });
}
