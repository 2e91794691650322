/** The colours of the view, by what they mean. The worst comes first. */
export const TONES = ["bad", "warn", "busy", "good", "idle"] as const;
export type Tone = (typeof TONES)[number];

/** Any other word is `busy`. */
const WORDS: Partial<Record<Tone, string[]>> = {
  bad: ["fail", "failed", "stop failed", "failed refresh", "unhealthy", "missing"],
  warn: ["draining", "retrying", "degraded", "stale"],
  good: ["running", "start", "started", "up", "passed"],
  idle: ["stopped", "waiting", "skipped", "given up", "not added", "pending", "off", "unknown"],
};

/** The colour of an app's state or health, a plugin's status, a check's result, or a mark. */
export function toneOf(word: string): Tone {
  const [outermost] = word.split(".");
  return TONES.find((tone) => WORDS[tone]?.includes(outermost!)) ?? "busy";
}

/** Whether what has this colour is the cause of some trouble. A skipped plugin only suffers it. */
export function isAlarming(tone: Tone): boolean {
  return tone === "bad" || tone === "warn";
}

export function bySeverity(a: Tone, b: Tone): number {
  return TONES.indexOf(a) - TONES.indexOf(b);
}
