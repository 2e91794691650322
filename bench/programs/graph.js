// The work of the three programs that start services: 200 of them, each with two needs.
const COUNT = 200;
let open = 0;
let closed = 0;

/** For each service, the indexes of those it needs. The first two have nothing to need. */
export const NEEDS = Array.from({ length: COUNT }, (_, index) =>
  index < 2 ? [] : [(index >> 1) - 1, index >> 1],
);

/** Makes a service's value from the values that it needs, which must be open for all of its life. */
export async function connect(needs) {
  check(needs.every((need) => need.isOpen));
  open++;
  return { isOpen: true, needs };
}

export async function disconnect(value) {
  check(value.isOpen && value.needs.every((need) => need.isOpen));
  value.isOpen = false;
  closed++;
}

export function checkAllClosed() {
  check(open === COUNT && closed === COUNT);
}

// Not node:assert, whose import would be counted in the time.
function check(isRight) {
  if (!isRight) throw new Error("The services did not all start and stop in order.");
}
