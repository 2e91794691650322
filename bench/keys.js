const digits = Array.from({ length: 10 }, (_, digit) => digit);
const table = (prefix, value) =>
  Object.fromEntries(digits.map((digit) => [prefix + digit, value(digit)]));

/** 1,000 keys of three parts. `leaf` makes what stands at each. */
export const tree = (leaf = (value) => value) =>
  table("section", () => table("group", () => table("key", (digit) => leaf(digit + 1))));

/** The 100 keys that the benchmarks rotate through. */
export const KEYS = digits.flatMap((a) =>
  digits.map((b) => `section${a}.group${b}.key${(a + b) % 10}`),
);
