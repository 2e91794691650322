import type { AppView } from "../../app/api/AppView.js";

/** Where an error happened. `subApp` is a name, and is missing for the app that `run` was given. */
export interface Culprit {
  plugin?: string | undefined;
  /** Whether the report calls `plugin` a service. */
  isService?: boolean;
  subApp?: string | undefined;
}

/** The sub-app that met an error, or the first of the errors of its `stop()`, and its plugin. */
export function blameSubApp(root: AppView, error: unknown): Culprit | undefined {
  const wanted = [error];
  for (const outer of wanted) {
    const inner: unknown = outer instanceof AggregateError && outer.errors[0];
    if (inner && !wanted.includes(inner)) wanted.push(inner);
  }
  // The innermost comes first, since each app passes its sub-apps' failures on.
  for (const view of [...root.family()].slice(1).reverse()) {
    for (const event of view.journal.events()) {
      if (event.type === "error" && wanted.includes(event.error)) {
        return { plugin: event.plugin, subApp: view.name };
      }
    }
  }
  return undefined;
}
