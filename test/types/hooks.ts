import { Appcore, type HeldLock, type StateName } from "appcore";
import * as react from "appcore/react";
import * as vue from "appcore/vue";
import { createElement } from "react";
import { expectTypeOf } from "vitest";
import { ref } from "vue";

interface Config {
  title: string;
  db: { port: number; hosts: string[] };
}

declare module "appcore/react" {
  interface Register {
    config: Config;
  }
}
declare module "appcore/vue" {
  interface Register {
    config: Config;
  }
}

const app = Appcore<Config>();

createElement(react.AppcoreProvider, { app });
// @ts-expect-error -- the app is required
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
