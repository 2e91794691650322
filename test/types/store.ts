import { Appcore, persist, type Source } from "appcore";
import { prepare } from "appcore/node";
import { z } from "zod";

const schema = z.object({
  theme: z.enum(["light", "dark"]).default("light"),
  hosts: z.string().transform((text) => text.split(",")),
});

const app = Appcore({ hosts: "a,b" }, { schema }).use(persist({ name: "shop", keys: ["theme"] }));
app.get("hosts") satisfies string[];
app.set("hosts", "c").set("hosts", app.get("hosts")).set({ hosts: "d" });
app
  .setLayer("remote", { theme: "dark", hosts: "e" }, { secret: true })
  .setLayer("remote", undefined);
app.revert("theme").revert().unset();
(await prepare({ schema })).set("hosts", "c").get("theme") satisfies "light" | "dark";
"layer" satisfies Source["kind"];

// @ts-expect-error -- no such theme
Appcore({ theme: "pink" }, { schema });
// @ts-expect-error -- neither the input nor the output
app.set("hosts", 5);
// @ts-expect-error -- no such theme
app.setLayer("remote", { theme: "pink" });
// @ts-expect-error -- no such key
app.revert("them");
// @ts-expect-error -- undefined is no key
app.unset(undefined);

persist({
  name: "shop",
  keys: ["theme", ["hosts", "a.example"]],
  storage: { getItem: async () => null, setItem: async () => {} },
  version: 2,
  migrate: (data, from) => (from < 2 ? { theme: data.dark ? "dark" : "light" } : data),
});
// @ts-expect-error -- the keys are required
persist({ name: "shop" });
