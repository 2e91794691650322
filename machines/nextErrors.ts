export const MAX_ERRORS = 1000;

/** The first error is usually the cause of the rest, so it is never the one dropped. */
export function nextErrors<Item>(errors: readonly Item[], error: Item): readonly Item[] {
  const next = [...errors, error];
  if (next.length > MAX_ERRORS) next.splice(1, 1);
  return Object.freeze(next);
}
