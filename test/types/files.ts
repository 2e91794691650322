import { prepare } from "appcore/node";
import { expectTypeOf } from "vitest";

const app = await prepare({
  files: [{ findUp: ".notes.toml" }, "ci.yaml", new URL("file:///etc/notes.json")],
  acquirer: ({ readToml }) => readToml(),
});
// @ts-expect-error -- findUp takes one name
await prepare({ files: [{ findUp: [".notes.toml"] }] });

const saved = await app.save("db.port", "5433", { file: "local.toml" });
expectTypeOf(saved.source?.file).toEqualTypeOf<string | undefined>();
await app.save(["db", "port"], undefined);
// @ts-expect-error -- a key is needed
await app.save(undefined, 1);
