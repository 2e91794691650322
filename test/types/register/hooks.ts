// An augmentation holds for its whole program, so this folder is compiled by itself.
import {
  Appcore,
  defineService,
  health,
  type Health,
  type HeldLock,
  type ServiceState,
  type StateName,
} from "appcore";
import { serve } from "appcore/http";
import * as react from "appcore/react";
import * as vue from "appcore/vue";
import { createElement } from "react";
import { expectTypeOf } from "vitest";
import { createApp, reactive, ref, toValue, unref, watch, type Ref } from "vue";

interface Config {
  title: string;
  db: { port: number; hosts: string[] };
}

declare module "appcore" {
  interface Register {
    config: Config;
  }
}

const app = Appcore<Config>();

createElement(react.AppcoreProvider, { app });
// @ts-expect-error -- an app, a config or a setup is required
createElement(react.AppcoreProvider, {});
expectTypeOf(react.useApp()).toEqualTypeOf<Appcore<Config>>();
expectTypeOf(react.useAppState()).toEqualTypeOf<StateName>();
expectTypeOf(react.useErrors()).toEqualTypeOf<readonly unknown[]>();
expectTypeOf(react.useWaiting()).toEqualTypeOf<readonly HeldLock[]>();
expectTypeOf(react.useConfig().title).toEqualTypeOf<string>();
expectTypeOf(react.useConfig("db.port")).toEqualTypeOf<number>();
expectTypeOf(react.useConfig(["db", "hosts"])).toEqualTypeOf<string[]>();
expectTypeOf(react.useConfig("cwd")).toEqualTypeOf<string>();
expectTypeOf(react.useConfig<{ on: boolean }, "on">("on")).toEqualTypeOf<boolean>();
expectTypeOf(react.useConfig<Record<string, unknown>>("any.key")).toBeAny();
// @ts-expect-error -- no such key
react.useConfig("db.prot");

vue.provideApp(app);
// @ts-expect-error -- not an app
vue.provideApp({});
expectTypeOf(vue.useApp()).toEqualTypeOf<Appcore<Config>>();
expectTypeOf(vue.useAppState().value).toEqualTypeOf<StateName>();
expectTypeOf(vue.useErrors().value).toEqualTypeOf<readonly unknown[]>();
expectTypeOf(vue.useWaiting().value).toEqualTypeOf<readonly HeldLock[]>();
expectTypeOf(vue.useConfig().value.title).toEqualTypeOf<string>();
expectTypeOf(vue.useConfig("db.port").value).toEqualTypeOf<number>();
expectTypeOf(vue.useConfig(["db", "port"]).value).toEqualTypeOf<number>();
expectTypeOf(vue.useConfig(() => "title").value).toEqualTypeOf<string>();
const key = ref<"title" | "db.port">("title");
expectTypeOf(vue.useConfig(key).value).toEqualTypeOf<string | number>();
// @ts-expect-error -- no such key
vue.useConfig("db.prot");
// @ts-expect-error -- the ref is read-only
vue.useConfig("title").value = "other";

createElement(react.AppcoreProvider, { config: app.getBrowserOptions() });
createElement(react.AppcoreProvider, { config: { lifecycle: { startTimeout: "5s" } } });
react.AppcoreProvider({ setup: (own) => expectTypeOf(own).toEqualTypeOf<Appcore<Config>>() });
// @ts-expect-error -- the port is a number
react.AppcoreProvider({ config: { db: { port: "1" } } });
// @ts-expect-error -- an app takes no config
react.AppcoreProvider({ app, config: {} });
// @ts-expect-error -- an app takes no setup
react.AppcoreProvider({ app, setup() {} });
// @ts-expect-error -- serverConfig goes with an app
react.AppcoreProvider({ config: {}, serverConfig: {} });

createApp({}).use(vue.appcorePlugin(app, { serverConfig: {} }));
// @ts-expect-error -- not an app
vue.appcorePlugin({});

const clock = defineService({ name: "clock", start: async () => new Date() });

expectTypeOf(react.useService(clock).state).toEqualTypeOf<ServiceState>();
expectTypeOf(react.useService(clock).value).toEqualTypeOf<Date | undefined>();
expectTypeOf(react.useService(clock).error).toBeUnknown();
// @ts-expect-error -- a name is no service
react.useService("clock");

expectTypeOf(vue.useService(clock).state.value).toEqualTypeOf<ServiceState>();
expectTypeOf(vue.useService(clock).value.value).toEqualTypeOf<Date | undefined>();
expectTypeOf(vue.useService(() => clock).value.value).toEqualTypeOf<Date | undefined>();
expectTypeOf(vue.useService(ref(clock)).value.value).toEqualTypeOf<Date | undefined>();
expectTypeOf(vue.useService(clock).error.value).toBeUnknown();
// @ts-expect-error -- a plain plugin is no service
vue.useService({ name: "clock" });
// @ts-expect-error -- the ref is read-only
vue.useService(clock).value.value = new Date();

expectTypeOf(react.useHealth()).toEqualTypeOf<Health>();
expectTypeOf(vue.useHealth().value).toEqualTypeOf<Health>();

const { state, value } = react.useService(clock);
if (state === "up") expectTypeOf(value).toEqualTypeOf<Date>();
else expectTypeOf(value).toEqualTypeOf<Date | undefined>();

const unwrapped = reactive(vue.useService(clock));
if (unwrapped.state === "up") expectTypeOf(unwrapped.value).toEqualTypeOf<Date>();
else expectTypeOf(unwrapped.value).toEqualTypeOf<Date | undefined>();

// Code that knows nothing of the narrowing.
const refs = vue.useService(clock);
expectTypeOf(refs.state).toExtend<Readonly<Ref<ServiceState>>>();
expectTypeOf(refs.value).toExtend<Ref<Date | undefined>>();
expectTypeOf(unref(refs.state)).toEqualTypeOf<ServiceState>();
expectTypeOf(toValue(refs.value)).toEqualTypeOf<Date | undefined>();
watch(refs.state, (now) => expectTypeOf(now).toEqualTypeOf<ServiceState>());
watch(refs.value, (now) => expectTypeOf(now).toEqualTypeOf<Date | undefined>());
watch([refs.state, refs.value], (now) => {
  expectTypeOf(now).toEqualTypeOf<[ServiceState, Date | undefined]>();
});
expectTypeOf(react.useService(clock)).toExtend<{ state: ServiceState; value: Date | undefined }>();

defineService({
  name: "web",
  start(scope) {
    expectTypeOf(scope.app).toEqualTypeOf<Appcore<Config>>();
    expectTypeOf(scope.app.get("db.port")).toEqualTypeOf<number>();
    // @ts-expect-error -- the title is a text
    scope.app.set("title", 42);
    // What takes any app still takes this one.
    const loose: Appcore = scope.app;
    return [loose, health(scope.app), clock.get(scope.app), serve(scope, () => {}, { port: 0 })];
  },
});

expectTypeOf(react.useRunning()).toEqualTypeOf<Appcore<Config>>();
expectTypeOf(react.useReadyService(clock)).toEqualTypeOf<Date>();
// @ts-expect-error -- a name is no service
react.useReadyService("clock");
expectTypeOf(vue.useRunning()).toEqualTypeOf<Promise<Appcore<Config>>>();
expectTypeOf(vue.useReadyService(clock)).toEqualTypeOf<Promise<Readonly<Ref<Date>>>>();
expectTypeOf(vue.useReadyService(ref(clock))).toEqualTypeOf<Promise<Readonly<Ref<Date>>>>();
