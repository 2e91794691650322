import { isThenable } from "../app/base/platform.js";

/** Yields what may be a promise, and is given its value. So a sync storage is served at once. */
export type Steps<Result = void> = Generator<unknown, Result, unknown>;

/** Runs steps to their end, and waits only for those that yield a promise. */
export function run(steps: Steps, step = steps.next()): Promise<void> | undefined {
  while (!step.done && !isThenable(step.value)) step = steps.next(step.value);
  if (step.done) return undefined;
  return Promise.resolve(step.value).then(
    (value) => run(steps, steps.next(value)),
    (error: unknown) => run(steps, steps.throw(error)),
  );
}
