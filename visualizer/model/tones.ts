/** The colours of the view, by what they mean. */
export type Tone = "busy" | "good" | "warn" | "bad" | "idle";

const WORDS: Record<Exclude<Tone, "busy">, string[]> = {
  good: ["running", "started", "up", "passed"],
  warn: ["draining", "retrying", "degraded", "stale"],
  bad: ["fail", "failed", "stop failed", "unhealthy", "missing"],
  idle: ["stopped", "waiting", "skipped", "given up", "not added", "pending", "off", "unknown"],
};

const TONES = Object.keys(WORDS) as (keyof typeof WORDS)[];

/** The colour of an app's state or health, a plugin's status, or a check's result. */
export function toneOf(word: string): Tone {
  const [outermost] = word.split(".");
  return TONES.find((tone) => WORDS[tone].includes(outermost!)) ?? "busy";
}

const WORST_FIRST: Tone[] = ["bad", "warn", "busy", "good", "idle"];

export function bySeverity(a: Tone, b: Tone): number {
  return WORST_FIRST.indexOf(a) - WORST_FIRST.indexOf(b);
}
