import { createServer } from "node:http";
import Appcore, { defineService } from "appcore";
import { configure, prepare, readiness, run, TomlConfigurationAcquirer } from "appcore/node";
import * as v from "valibot";
import { expectTypeOf } from "vitest";
import { z } from "zod";

const zod = await prepare({
  schema: z.object({ db: z.object({ port: z.string().transform(Number) }) }),
});
expectTypeOf(zod.get("db.port")).toEqualTypeOf<number>();
expectTypeOf(zod.configuration.db.port).toEqualTypeOf<number>();
// @ts-expect-error -- the schema has no such key
zod.get("db.host");

const valibot = await run(prepare({ schema: v.object({ debug: v.optional(v.boolean(), false) }) }));
expectTypeOf(valibot.get("debug")).toEqualTypeOf<boolean>();

const stated = await prepare<{ port: number }>({ acquirer: new TomlConfigurationAcquirer() });
expectTypeOf(stated.get("port")).toEqualTypeOf<number>();

const loose = await prepare({
  configEdits: [(draft) => (draft.debug = true)],
  exits: new AsyncDisposableStack(),
});
expectTypeOf(loose.get("any")).toBeAny();
expectTypeOf(loose.provideDataLocation("a")).toBeString();
loose.use((app) => app.directories.cache);

createServer(readiness(zod));
Appcore<{ port: number }>().use(configure({ watch: true }));
// @ts-expect-error -- no such option
await prepare({ configfile: "a.toml" });

await prepare({
  variables: { files: true, expand: true, ignoreEmpty: true },
  plugins: [
    defineService({ name: "db", start: () => 1 }),
    { name: "web", start: (app) => expectTypeOf(app.directories.cache).toBeString() },
    (app) => app.set("a", 1),
    Appcore(),
  ],
});
// @ts-expect-error -- no such way to read variables
await prepare({ variables: { file: true } });
// @ts-expect-error -- not a plugin
await prepare({ plugins: ["db"] });

await prepare({
  variables: { names: { PORT: "web.port" } },
  acquirer: async ({ readText }) => {
    expectTypeOf(await readText(new URL("file:///a.json"))).toBeString();
    return JSON.parse(await readText("a.json")) as object;
  },
});
// @ts-expect-error -- a key is a dotted string
await prepare({ variables: { names: { PORT: 80 } } });
