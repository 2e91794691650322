import type { AppView } from "../../app/api/AppView.js";
import type { Masker } from "../../secrets/Masker.js";
import { maskActor, maskError, maskLockTexts, maskService } from "./maskEvent.js";
import type { JsonTable, Snapshot } from "./StreamEvent.js";

/** How an app stands now, masked. */
export function snapshotOf(view: AppView, masker: Masker): Snapshot {
  const { config, context, locks, services, statePath } = view;
  return {
    type: "snapshot",
    state: statePath,
    config: masker.json(context.config) as JsonTable,
    builtIn: masker.json(config.builtIn) as JsonTable,
    waiting: Array.from(locks.held, (lock) => ({
      id: lock.id,
      ...maskLockTexts(lock, masker),
      since: lock.since,
    })),
    errors: context.errors.map((error) => maskError(error, masker)),
    services: Array.from(services.values(), ({ status }) => maskService(status, masker)),
    actors: [...services.values()].flatMap(({ actors }) =>
      Array.from(actors, (actor) => maskActor(actor, masker)),
    ),
    isStartingLate: view.isStartingLate,
  };
}
