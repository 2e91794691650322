import Appcore, { AppcoreError, type Explanation, type NamedPlugin, type StateName } from "appcore";
import { observe } from "appcore/inspect";
import { lifecycleMachine } from "appcore/machines";
import { visualize } from "appcore/visualizer";
import { expectTypeOf } from "vitest";
import { createActor } from "xstate";

interface Config {
  db: { port: number; host?: string; replicas: { url: string }[] };
  hosts: { "a.example": boolean };
  limits: Record<string, { max: number }>;
  tls?: { cert: string };
  since: Date;
}

const app = Appcore<Config>({ db: { port: 1 } });
expectTypeOf(app.get("db.port")).toEqualTypeOf<number>();
expectTypeOf(app.get("db.host")).toEqualTypeOf<string | undefined>();
expectTypeOf(app.get("db.replicas.0.url")).toEqualTypeOf<string | undefined>();
expectTypeOf(app.get("tls.cert")).toEqualTypeOf<string | undefined>();
expectTypeOf(app.get('hosts."a.example"')).toEqualTypeOf<boolean>();
expectTypeOf(app.get(["hosts", "a.example"])).toEqualTypeOf<boolean>();
expectTypeOf(app.get("limits.api.max")).toEqualTypeOf<number>();
expectTypeOf(app.get("lifecycle.stopTimeout")).toEqualTypeOf<number | undefined>();
expectTypeOf(app.get().since).toEqualTypeOf<Date>();
expectTypeOf(app.explain("db.port")).toEqualTypeOf<Explanation<number>>();
app.watch((config) => expectTypeOf(config.db.port).toEqualTypeOf<number>());
app.watch("db.port", (port) => expectTypeOf(port).toEqualTypeOf<number>());
app
  .set("db", { port: 2 })
  .set({ db: { host: "a" } })
  .defaults("tls.cert", "a")
  .unset("tls");
app.update((draft) => draft.db.port++);
app.use((given) => expectTypeOf(given.get("db.port")).toEqualTypeOf<number>());

// @ts-expect-error -- no such key
app.get("db.prot");
// @ts-expect-error -- a date is not a table
app.get("since.getTime");
// @ts-expect-error -- a port is a number
app.set("db.port", "80");
// @ts-expect-error -- the same, in a table
app.set({ db: { port: "80" } });
// @ts-expect-error -- reset takes a whole value
app.reset("db", { port: 1 });
// @ts-expect-error -- no such key
app.unset("nothing");
// @ts-expect-error -- no such key
app.watch("nothing", () => {});
// @ts-expect-error -- the state is read-only
app.state = "running";
// @ts-expect-error -- a plugin needs a name
app.use({ start() {} });

const loose = Appcore({ name: "shop" });
expectTypeOf(loose.get("any.key")).toBeAny();
loose
  .set("other", 1)
  .set({ more: [1] })
  .reset({})
  .setBrowserOption("a", 1);
loose.on("state", (state) => expectTypeOf(state).toEqualTypeOf<StateName>());
expectTypeOf(loose.wait((_: Error | null, size: number) => size)).parameters.toEqualTypeOf<
  [Error | null, number]
>();

// Plugins written for any app fit a typed one, and apps of any type mount in each other.
const plugin: NamedPlugin = { name: "db", start: (given) => given.get("db") };
app.use(plugin, (given: Appcore) => given.get("other"), loose);
loose.use(app);
observe(app, (event) => event.type === "transition" && event.to.length);
expectTypeOf((await visualize(app)).url).toBeString();

class Shop extends Appcore<Config> {
  get port() {
    return this.get("db.port");
  }
}
expectTypeOf((await new Shop().reached("running")).port).toEqualTypeOf<number>();

const Sized = Appcore.create(
  function (size: number) {
    this.set({ size });
  },
  { label: () => "sized" },
  { kind: 1 },
);
expectTypeOf(Sized(1).label()).toBeString();
expectTypeOf(Sized.kind).toBeNumber();
// @ts-expect-error -- configure takes a number
Sized("large");

await using disposable = Appcore();
expectTypeOf(
  disposable.errors.filter((error) => error instanceof AppcoreError)[0]!.line,
).toEqualTypeOf<number | undefined>();

const actor = createActor(lifecycleMachine);
expectTypeOf(actor.getSnapshot().context.locks).toBeNumber();
actor.send({ type: "config.set", key: "a", value: 1 });
// @ts-expect-error -- no such event
actor.send({ type: "unlock" });
