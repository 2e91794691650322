import { useSelector } from "@xstate/react";
import { Appcore, health, type StateName } from "appcore";
import { expectTypeOf } from "vitest";
import { waitFor } from "xstate";

interface Config {
  theme: "light" | "dark";
}

const app = Appcore<Config>();

declare const text: string;
declare const either: "ready" | "RUNNING";
for (const state of ["running", "RUNNING", "Running", 2, -1] as const) void app.reached(state);
void app.reached(text);
void app.reached(either);
app.onState(text, () => {}).onState("Fail", () => {});
export const reach = <State extends StateName>(state: State) => app.reached(state);
// @ts-expect-error -- no such state
void app.reached("runing");
// @ts-expect-error -- one of the two is no state
void app.reached(text ? "ready" : "runing");
// @ts-expect-error -- a draining app counts as running
app.onState("draining", () => {});

expectTypeOf(app.actor.getSnapshot().context.config.theme).toEqualTypeOf<Config["theme"]>();
expectTypeOf(useSelector(app.actor, ({ context }) => context.config.theme)).toEqualTypeOf<
  Config["theme"]
>();
app.actor.subscribe(({ context }) =>
  expectTypeOf(context.config).toEqualTypeOf<Readonly<Config>>(),
);
// @ts-expect-error -- no such key
void waitFor(app.actor, ({ context }) => context.config.them);
expectTypeOf(Appcore().actor.getSnapshot().context.config.anything).toBeAny();

// A typed app still goes wherever any app does.
export const loose: Appcore = app;
export const report = <Any>(typed: Appcore<Any>) => health(typed);
Appcore().use(app);
