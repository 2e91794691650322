/** A small seeded generator (a linear congruential one). */
export function generator(seed) {
  let state = Math.imul(seed + 1, 0x9e3779b1);
  const next = () => ((state = (Math.imul(state, 1_664_525) + 1_013_904_223) | 0) >>> 0) / 2 ** 32;
  const below = (limit) => Math.floor(next() * limit);
  return {
    next,
    below,
    chance: (share) => next() < share,
    pick: (items) => items[below(items.length)],
  };
}
