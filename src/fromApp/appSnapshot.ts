import { matchesState, type Snapshot, type StateValue } from "xstate";
import { EMPTY, isList, isTable } from "../../machines/config/Table.js";
import type { LifecycleValue, LooseConfig, StateName } from "../../machines/lifecycleTypes.js";
import type { AnyApp, Appcore } from "../app/api/AppTypes.js";
import { viewOf } from "../app/api/AppView.js";
import { Masker } from "../secrets/Masker.js";
import type { Health } from "../services/health/health.js";

type ConfigOf<App> = App extends Appcore<infer Config> ? Config : LooseConfig;

/** Until there is an app, the state is `startup` and the config is empty. */
export type AppContext<App> =
  | {
      readonly app: App;
      readonly state: StateName;
      readonly health: Health;
      readonly config: Readonly<ConfigOf<App>>;
    }
  | {
      readonly app: undefined;
      readonly state: "startup";
      readonly health: undefined;
      readonly config: Readonly<Partial<ConfigOf<App>>>;
    };

/** The data of a snapshot. */
export type AppFacts<App, Input> = Snapshot<undefined> & {
  readonly value: LifecycleValue;
  readonly context: AppContext<App>;
  readonly input: Input;
};

export type AppSnapshot<App, Input> = AppFacts<App, Input> & {
  matches(state: LifecycleValue | "fail" | `fail.${"rollingBack" | "rolledBack"}`): boolean;
  hasTag(tag: "finished"): boolean;
  /** Masked. */
  toJSON(): object;
};

export const NO_APP = {
  value: "startup",
  context: { app: undefined, state: "startup", health: undefined, config: EMPTY },
} as const;

/** A snapshot with these facts, but for the changes. */
export function appSnapshot<App extends AnyApp, Input>(
  facts: AppFacts<App, Input>,
  changes?: object,
): AppSnapshot<App, Input> {
  const { status, error, input, value, context } = { ...factsOf(facts), ...changes };
  const matches = (state: StateValue): boolean => matchesState(state, value);
  const maskContext = (): object => masked(context);
  return withHidden(
    { status, output: undefined, value },
    {
      error,
      input,
      context: "toJSON" in context ? context : withHidden({ ...context }, { toJSON: maskContext }),
      matches,
      hasTag: (tag: string) =>
        tag === "finished" && (matches("stopped") || matches("fail.rolledBack")),
      toJSON() {
        // The input is usually a config, whose secrets an error may quote before there is an app.
        const masker = maskerOf(context);
        if (isTable(input)) masker.listed.addLayer({ data: input });
        masker.learn(input);
        const shown = { input: masker.report(input), error: masker.report(error) };
        return { status, value, context: maskContext(), ...shown };
      },
    },
  ) as AppSnapshot<App, Input>;
}

function factsOf<App, Input>({ status, error, input, value, context }: AppFacts<App, Input>) {
  return { status, error, input, value, context };
}

function maskerOf({ app }: AppContext<AnyApp>): Masker {
  return app ? viewOf(app).secrets.masker : new Masker();
}

function masked(context: AppContext<AnyApp>): object {
  const { app, state, health, config } = context;
  const masker = maskerOf(context);
  return { app: app?.id, state, health: masker.report(health), config: masker.json(config) };
}

/** Adds fields that are not enumerable, so that printing a snapshot shows no secret. */
function withHidden<Shown extends object>(shown: Shown, hidden: object): Shown {
  for (const [name, value] of Object.entries(hidden)) Object.defineProperty(shown, name, { value });
  return shown;
}

const copies = new WeakMap<object, unknown>();

/**
 * A copy of frozen data, whose parts keep their identity as the original's do. Stately's browser
 * inspector writes to a context while it serializes it, and would throw on a frozen one.
 */
export function unfrozen<Data>(data: Data): Data {
  if (!(isTable(data) || isList(data)) || !Object.isFrozen(data)) return data;
  if (!copies.has(data)) {
    const entries = Object.entries(data).map(([name, part]) => [name, unfrozen(part)]);
    copies.set(data, isList(data) ? entries.map(([, part]) => part) : Object.fromEntries(entries));
  }
  return copies.get(data) as Data;
}
