import type { AppControl } from "../../app/api/AppControl.js";
import type { Node } from "../../app/base/Graph.js";
import type { RefreshJournalEvent } from "../../app/base/JournalEvent.js";
import type { ManagedService } from "../ManagedService.js";
import type { Kind } from "./plan.js";

/** A refresh or a restart, as the scheduler sees it. */
export interface Change {
  /** Resolves when its services are free for other changes. */
  readonly outcome: Promise<Outcome>;
  begin(): void;
  /** Whether it still has a claim on one of its services. */
  holds(node: Node): boolean;
  /** Something has changed in the app, which it may have been waiting for. */
  review?(): void;
  /** Lets go of its optional services as soon as it can. */
  giveWay(): void;
  /** The app drains or has given up. */
  cancel(): void;
}

/** A new instance has failed. Any of the changes of `suspects` may be the cause. */
export interface ChangeFailure {
  failed: ManagedService;
  error: unknown;
  suspects: readonly ManagedService[];
}

export interface Outcome {
  /** Whether all went well, for each root that has had its turn. The others are still pending. */
  results: ReadonlyMap<ManagedService, boolean>;
  failures: readonly ChangeFailure[];
  /** The log of a refresh that has failed. The scheduler ends it, or continues it in another try. */
  openLog?: ChangeLog | undefined;
}

let lastId = 0;

/** Tells the journal how one try of a change is getting on. */
export class ChangeLog {
  /** Goes with every later entry. */
  failure: Pick<ChangeFailure, "failed" | "error"> | undefined;
  readonly #control: AppControl;
  readonly #summary: Pick<RefreshJournalEvent, "id" | "kind" | "roots" | "services" | "tries">;

  /** A try that follows an `earlier` one has the same id. */
  constructor(
    control: AppControl,
    kind: Kind,
    members: { roots: Iterable<ManagedService>; services: Iterable<ManagedService> },
    earlier?: ChangeLog,
  ) {
    const { id, tries } = earlier ? earlier.#summary : { id: ++lastId, tries: 0 };
    const roots = Array.from(members.roots, ({ name }) => name);
    const services = Array.from(members.services, ({ name }) => name);
    this.#control = control;
    this.#summary = { id, kind, roots, services, tries: tries + 1 };
  }

  record(state: RefreshJournalEvent["state"], nextAt?: number): void {
    const { failure } = this;
    this.#control.journal.record({
      type: "refresh",
      ...this.#summary,
      state,
      ...(failure && { failed: failure.failed.name, error: failure.error }),
      ...(nextAt !== undefined && { nextAt }),
    });
  }
}
