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

/** Queues what comes during a delivery, so that an observer which acts on the app gets all in order. */
export function inOrder<Item>(deliver: (item: Item) => void): (items: readonly Item[]) => void {
  const queue: Item[] = [];
  return (items) => {
    const isBusy = queue.length > 0;
    for (const item of items) queue.push(item);
    if (isBusy) return;
    for (const item of queue) deliver(item);
    queue.length = 0;
  };
}
