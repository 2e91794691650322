/** The top-level keys that appcore itself reads. */
export const RESERVED_KEYS: readonly string[] = [
  "env",
  "cwd",
  "browserKeys",
  "browserOptions",
  "secretKeys",
  "lifecycle",
  "locations",
  "includes",
];
