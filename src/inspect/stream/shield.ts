import type { AppView } from "../../app/api/AppView.js";
import { isThenable, warn } from "../../app/base/platform.js";
import { isError } from "../../secrets/unpack.js";

/** Wraps an observer so that nothing it throws reaches the app. Its first failure is a warning. */
export function shield<Event>(
  view: AppView,
  observer: (event: Event) => unknown,
): (event: Event) => void {
  let warned = false;
  const complain = (error: unknown): void => {
    if (warned) return;
    warned = true;
    const why = isError(error) ? `: ${view.secrets.masker.message(error)}` : ".";
    warn(`An observer of the app threw, and was ignored${why}`);
  };
  return (event) => {
    try {
      const result = observer(event);
      if (isThenable(result)) result.then(undefined, complain);
    } catch (error) {
      complain(error);
    }
  };
}
