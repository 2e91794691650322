// An augmentation holds for its whole program, so this folder is compiled by itself.
import Default, { Appcore, defineService, type NamedPlugin } from "appcore";
import { prepare, run } from "appcore/node";
import * as react from "appcore/react";
import * as vue from "appcore/vue";
import { z } from "zod";

interface Pool {
  size: number;
}

declare module "appcore" {
  interface Appcore {
    db: Pool;
  }
}

/** Accepts a `Pool`, and refuses `any`. */
declare function isPool<Value extends Pool>(value: 0 extends 1 & Value ? never : Value): void;

isPool(Appcore().db);
isPool(new Appcore().db);
isPool(Default().db);
isPool(Appcore().parent!.db);
isPool(Appcore.extend({ size: 1 })().db);

const typed: Appcore<{ port: number }> = Appcore<{ port: number }>();
isPool(typed.set("port", 80).db);
typed.db = { size: 1 };
// @ts-expect-error -- not a pool
typed.db = "pool";
// @ts-expect-error -- only db was added
void typed.cache;
// @ts-expect-error -- the config keeps its type
typed.set("port", "80");

const plugin: NamedPlugin = { name: "db", start: (app) => isPool(app.db) };
typed.use(plugin, function (app) {
  isPool(app.db);
  isPool(this.db);
});
typed.on("mount", (parent) => isPool(parent.db));

export class Shop extends Appcore {
  check() {
    isPool(this.db);
  }
}

export async function load() {
  isPool((await prepare()).db);
  isPool((await run(prepare({ schema: z.object({ port: z.number() }) }))).db);
}

isPool(react.useApp().db);
isPool(vue.useApp().db);
defineService({ name: "web", start: (scope) => isPool(scope.app.db) });
