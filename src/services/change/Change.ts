import type { AnyStateMachine } from "xstate";
import type { RefreshEvent } from "../../../machines/refreshMachine.js";
import type { AppControl } from "../../app/api/AppControl.js";
import type { Node } from "../../app/base/Graph.js";
import type { RefreshJournalEvent } from "../../app/base/JournalEvent.js";
import { ChartRunner } from "../ChartRunner.js";
import type { ManagedService } from "../ManagedService.js";

/** What a change is to do for one of the services that it is for. */
export interface Demand {
  /** Each resolves the promise that a call of `refresh(app)` or `restart(app)` returned. */
  callers: ((succeeded: boolean) => void)[];
  /** The service's latest table when the change began. */
  table: unknown;
  /** Whether the new instance gets the old one's table, because the latest has failed. */
  keepsTable: boolean;
  /** Whether its checks must pass even though those of the old instance fail. */
  mustBeWell: boolean;
}

export interface ChangePlan {
  control: AppControl;
  /** All services of the app, by name. */
  everyService: ReadonlyMap<string, ManagedService>;
  /** The services that the change is for. */
  roots: ReadonlyMap<ManagedService, Demand>;
  /** All that are replaced. */
  services: ReadonlyMap<Node, ManagedService>;
  log: ChangeLog;
}

export interface ChangeFailure {
  /** The service whose new instance has failed. */
  failed: ManagedService;
  error: unknown;
}

export interface Outcome {
  /** Whether all went well, for each root that has had its turn. The others are still pending. */
  results: ReadonlyMap<ManagedService, boolean>;
  /** Any of the changes of a failure's `suspects` may be its cause. */
  failures: (ChangeFailure & { suspects: readonly ManagedService[] })[];
}

/** A refresh or a restart. It does what its chart says, and the scheduler waits for its outcome. */
export abstract class Change {
  /** Resolves when its services are free for other changes. */
  readonly outcome: Promise<Outcome>;
  protected readonly plan: ChangePlan;
  /** Ends the wait of the users that were added meanwhile. */
  protected readonly letUsersStart: () => void;
  protected settle!: (outcome: Outcome) => void;
  readonly #chart: ChartRunner<AnyStateMachine>;

  constructor(chart: AnyStateMachine, plan: ChangePlan) {
    this.plan = plan;
    this.#chart = new ChartRunner(chart, this);
    this.letUsersStart = plan.control.plugins.blockNewUsers(new Set(plan.services.keys()));
    this.outcome = new Promise((resolve) => (this.settle = resolve));
  }

  get state(): RefreshJournalEvent["state"] | "claimed" | "takingOver" {
    return this.#chart.snapshot.value;
  }

  /** Something has changed in the app, which it may have been waiting for. */
  abstract review(): void;

  /** Whether it still has a claim on one of its services. */
  abstract holds(service: ManagedService): boolean;

  send(type: RefreshEvent["type"]): void {
    if (this.state === "done") return;
    this.#chart.send({ type }, (hasMoved) => {
      const { state, plan } = this;
      // After a failure, only the scheduler knows whether the change is done or pausing.
      const isLeftOpen = state === "done" && plan.log.failure;
      if (hasMoved && state !== "claimed" && state !== "takingOver" && !isLeftOpen)
        plan.log.record(state);
    });
  }
}

let lastId = 0;

/** Tells the journal how one try of a change is getting on. */
export class ChangeLog {
  /** Goes with every later entry. */
  failure: ChangeFailure | undefined;
  readonly #control: AppControl;
  readonly #summary: Pick<RefreshJournalEvent, "id" | "kind" | "roots" | "services" | "tries">;
  #isClosed = false;

  /** A try goes on under the id of an `earlier` one that is pausing. */
  constructor(
    control: AppControl,
    about: Pick<RefreshJournalEvent, "kind" | "roots" | "services">,
    earlier: readonly ChangeLog[],
  ) {
    const pausing = earlier.find((log) => !log.#isClosed);
    const { id, tries } = pausing ? pausing.#summary : { id: ++lastId, tries: 0 };
    if (pausing) pausing.#isClosed = true;
    this.#control = control;
    this.#summary = { id, ...about, tries: tries + 1 };
  }

  /** Does nothing after `done`. */
  record(state: RefreshJournalEvent["state"], nextAt?: number): void {
    const { failure } = this;
    if (this.#isClosed) return;
    this.#isClosed = state === "done";
    this.#control.journal.record({
      type: "refresh",
      ...this.#summary,
      state,
      ...(failure && { failed: failure.failed.name, error: failure.error }),
      ...(nextAt !== undefined && { nextAt }),
    });
  }
}
