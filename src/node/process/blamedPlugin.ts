import type { AppView } from "../../app/api/AppView.js";

/** The plugin in which a sub-app met an error, or the first of the errors of its `stop()`. */
export function blamedPlugin(view: AppView, error: unknown): string | undefined {
  const wanted = [error, error instanceof AggregateError ? error.errors[0] : error];
  for (const { journal, parent } of view.family()) {
    if (!parent) continue;
    for (const what of journal.happenings()) {
      if (what.type === "error" && what.plugin && wanted.includes(what.error)) return what.plugin;
    }
  }
  return undefined;
}
