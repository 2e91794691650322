/** Yields what may be a promise, and is given its value. So one code serves sync and async work. */
export type Steps<Result = void> = Generator<unknown, Result, unknown>;

/** Runs steps to their end. It returns a promise only if they have yielded one. */
export function run<Result>(steps: Steps<Result>, step = steps.next()): Result | Promise<Result> {
  while (!step.done && typeof Object(step.value).then !== "function") step = steps.next(step.value);
  if (step.done) return step.value;
  return Promise.resolve(step.value).then(
    (value) => run(steps, steps.next(value)),
    (error: unknown) => run(steps, steps.throw(error)),
  );
}
