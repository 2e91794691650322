import { Appcore, defineService, fromApp, type Health, type StateName } from "appcore";
import { lifecycleMachine } from "appcore/machines";
import { expectTypeOf } from "vitest";
import { createActor, createMachine, fromPromise, setup, waitFor, type SnapshotFrom } from "xstate";
import * as other from "xstate-5.20";

interface Session {
  user: string;
}

const session = fromApp(({ input }: { input: Session }) => Appcore<Session>(input));
const { context } = createActor(session, { input: { user: "ada" } }).getSnapshot();

expectTypeOf(context.app).toEqualTypeOf<Appcore<Session> | undefined>();
expectTypeOf(context.state).toEqualTypeOf<StateName>();
expectTypeOf(context.health).toEqualTypeOf<Health | undefined>();
if (context.state === "running") expectTypeOf(context.app.get("user")).toEqualTypeOf<string>();
if (context.app) expectTypeOf(context.health).toEqualTypeOf<Health>();
// @ts-expect-error -- the input is required
createActor(session);
// @ts-expect-error -- the user is a text
createActor(session, { input: { user: 1 } });
// @ts-expect-error -- not an app
fromApp(() => ({}));

const actor = createActor(session, { input: { user: "ada" } });
expectTypeOf(context.config.user).toEqualTypeOf<string | undefined>();
if (context.app) expectTypeOf(context.config.user).toEqualTypeOf<string>();
actor.getSnapshot().matches("fail.rolledBack");
actor.getSnapshot().hasTag("finished");
actor.send({ type: "config.set", key: "user", value: "bo" });
// @ts-expect-error -- no such state
actor.getSnapshot().matches("runing");
// @ts-expect-error -- only the app sends this
actor.send({ type: "deadline" });

const chart = createActor(lifecycleMachine);
expectTypeOf<keyof SnapshotFrom<typeof chart>["context"]>().toEqualTypeOf<
  "config" | "locks" | "errors"
>();
chart.getSnapshot().matches({ fail: "rollingBack" });
// @ts-expect-error -- only the app sends this
chart.send({ type: "begin" });
// @ts-expect-error -- the same holds for an app's own actor
Appcore().actor.send({ type: "settle" });

const promised = fromApp(async () => Appcore<Session>());
createActor(promised);
expectTypeOf<SnapshotFrom<typeof promised>["context"]>().toEqualTypeOf<typeof context>();

createMachine({
  invoke: { src: fromApp(({ input }) => Appcore(input)), input: { user: "ada" } },
});
setup({ actors: { session } }).createMachine({
  invoke: {
    src: "session",
    input: { user: "ada" },
    onSnapshot: { guard: ({ event }) => event.snapshot.context.health?.status === "up" },
  },
});
setup({ actors: { session } }).createMachine({
  // @ts-expect-error -- the user is a text
  invoke: { src: "session", input: { user: 1 } },
});

const counter = setup({
  types: {} as { input: number; context: { count: number }; events: { type: "add" } },
}).createMachine({ context: ({ input }) => ({ count: input }) });

defineService({
  name: "counter",
  async start({ spawn }) {
    const actor = spawn(counter, { id: "count", input: 1, showContext: true });
    expectTypeOf((await waitFor(actor, () => true)).context.count).toEqualTypeOf<number>();
    actor.send({ type: "add" });
    // @ts-expect-error -- no such event
    actor.send({ type: "remove" });
    // @ts-expect-error -- the input is required
    spawn(counter);
    // @ts-expect-error -- the input is a number
    spawn(counter, { input: "1" });
    // @ts-expect-error -- an actor is no logic
    spawn(actor);
    const { output } = spawn(fromPromise(async () => 1)).getSnapshot();
    expectTypeOf(spawn(promised).getSnapshot().context).toEqualTypeOf<typeof context>();
    expectTypeOf(output).toEqualTypeOf<number | undefined>();
  },
});

// The user's XState may be another copy than appcore's.
const ofOther = other.createActor(session, { input: { user: "ada" } }).getSnapshot();
expectTypeOf(ofOther.context).toEqualTypeOf<typeof context>();
other.setup({ actors: { session } }).createMachine({
  invoke: { src: "session", input: { user: "ada" } },
});

const otherCounter = other
  .setup({ types: {} as { input: number; context: { count: number }; events: { type: "add" } } })
  .createMachine({ context: ({ input }) => ({ count: input }) });

defineService({
  name: "other",
  async start({ spawn }) {
    const actor = spawn(otherCounter, { input: 1 });
    expectTypeOf((await other.waitFor(actor, () => true)).context.count).toEqualTypeOf<number>();
    // @ts-expect-error -- no such event
    actor.send({ type: "remove" });
    // @ts-expect-error -- the input is a number
    spawn(otherCounter, { input: "1" });
  },
});
