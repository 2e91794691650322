import { prepare } from "appcore/node";

const flags: { size?: string; all?: boolean } = {};
await prepare({
  environment: [".env", new URL("file:///.env.local")],
  overrides: [
    "db.port=5433",
    { key: "pageSize", value: flags.size, name: "--page-size" },
    { key: ["a.b", 0], value: flags.all },
  ],
});
// @ts-expect-error -- an override needs its key
await prepare({ overrides: [{ value: 1 }] });
// @ts-expect-error -- one file is written as a list too
await prepare({ environment: ".env.local" });
